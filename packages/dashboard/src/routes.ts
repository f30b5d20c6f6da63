import type { IncomingMessage, RequestListener } from 'node:http';
import { isIP } from 'node:net';
import { messageOf } from '#engine';
import type { JobWatch } from './job-watch.ts';
import { ICON, SCRIPT } from './page/assets.ts';
import { renderPage } from './page/page.ts';
import { STYLE } from './page/style.ts';
import { toPrometheus } from './prometheus.ts';

interface Reply {
  readonly status?: number;
  readonly type?: string;
  readonly body: string;
}

const HEADERS = {
  allow: 'GET, HEAD',
  'cache-control': 'no-store',
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

const ROUTES = new Map<string, (watch: JobWatch) => Reply | Promise<Reply>>([
  ['/', (watch) => ({ type: 'text/html', body: renderPage(watch) })],
  ['/dashboard.css', () => ({ type: 'text/css', body: STYLE })],
  ['/dashboard.js', () => ({ type: 'text/javascript', body: SCRIPT })],
  ['/icon.svg', () => ({ type: 'image/svg+xml', body: ICON })],
  [
    '/metrics',
    async (watch) => ({
      type: 'text/plain; version=0.0.4',
      body: toPrometheus(await watch.read()),
    }),
  ],
  ['/health', health],
]);

/** Answers requests that name this server by one of `hosts`, as localhost or by an IP address. */
export function createHandler(watch: JobWatch, hosts: readonly string[]): RequestListener {
  const names = new Set(['localhost', ...hosts.map((host) => host.toLowerCase())]);
  return (request, response) => {
    void answer(request, watch, names)
      .catch((error: unknown): Reply => ({ status: 500, body: `${messageOf(error)}\n` }))
      .then(({ status = 200, type = 'text/plain', body }) => {
        response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` });
        response.end(body);
      });
  };
}

async function answer(
  { headers, method, url = '/' }: IncomingMessage,
  watch: JobWatch,
  names: ReadonlySet<string>,
): Promise<Reply> {
  // A web page can point a name of its own at this address, and would then be allowed to read it.
  const name = (headers.host ?? '')
    .toLowerCase()
    .replace(/:\d+$/, '')
    .replace(/^\[(.*)\]$/, '$1');
  if (!names.has(name) && !isIP(name)) {
    const body =
      'Unknown Host header. Use an IP address, or allow the name with --ui-allow-host or allowedHosts.\n';
    return { status: 403, body };
  }
  if (method !== 'GET' && method !== 'HEAD')
    return { status: 405, body: 'The dashboard is read-only.\n' };
  watch.catchUp();
  const route = ROUTES.get(url.split('?')[0]!);
  return route?.(watch) ?? { status: 404, body: 'Not found. Try /, /metrics or /health.\n' };
}

function health({ status, latest }: JobWatch): Reply {
  const stalled = latest?.operators.some(({ stall }) => stall) ?? false;
  return {
    status: status === 'running' || status === 'finished' ? 200 : 503,
    type: 'application/json',
    body: `${JSON.stringify({ status, stalled })}\n`,
  };
}

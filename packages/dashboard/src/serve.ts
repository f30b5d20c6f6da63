import { once } from 'node:events';
import { createServer } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { TidemarkError, type Job } from 'tidemark';
import { invalid, isThenable, messageOf, requireInteger, requireOptions } from '#engine';
import { JobWatch, requireJob } from './job-watch.ts';
import { createHandler } from './routes.ts';

/** Where the dashboard listens. */
export interface DashboardOptions {
  /** Default: 8081. 0 takes a free port. */
  readonly port?: number;
  /** Default: `127.0.0.1`. There is no login: whoever can reach the address can read the page. */
  readonly host?: string;
  /** Names that requests may use for this server, besides `host`, `localhost` and IP addresses. */
  readonly allowedHosts?: readonly string[];
}

/** A dashboard that is being served. */
export interface Dashboard {
  /** Such as `http://127.0.0.1:8081/`. */
  readonly url: string;
  /** Frees the port. The job goes on. */
  close(this: void): Promise<void>;
}

/**
 * Serves a read-only page about a job, with `/metrics` for Prometheus and `/health` beside it.
 * Resolves once it listens, even if the job has not started. After the job's end it shows the last
 * reading until it is closed, but does not keep the process alive.
 */
export async function serveDashboard(
  job: Job | Promise<Job>,
  options: DashboardOptions = {},
): Promise<Dashboard> {
  const { port, host, allowedHosts } = checked(options);
  const watch = new JobWatch(isThenable(job) ? job : requireJob(job));
  const server = createServer(createHandler(watch, [host, ...allowedHosts]));
  server.on('connection', (socket) => socket.unref());
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    watch.close();
    throw listenError(cause, host, port);
  }
  // A connection that cannot be accepted must not take the job down.
  server.on('error', () => {}).unref();

  let closed: Promise<void> | undefined;
  return {
    url: urlOf(server.address() as AddressInfo),
    close: () =>
      (closed ??= new Promise((resolve) => {
        watch.close();
        server.close(() => resolve()).closeAllConnections();
      })),
  };
}

function checked(options: DashboardOptions): Required<DashboardOptions> {
  requireOptions(options, 'serveDashboard', ['port', 'host', 'allowedHosts']);
  const { port = 8081, host = '127.0.0.1', allowedHosts = [] } = options;
  const isName = (name: unknown) => typeof name === 'string' && name !== '';
  // To Node, an empty host means every interface.
  if (!isName(host)) throw invalid("The dashboard's host", 'a name or an IP address', host);
  if (!Array.isArray(allowedHosts) || !allowedHosts.every((n) => isName(n) && !/[:/]/.test(n)))
    throw invalid('allowedHosts', 'an array of host names without ports', allowedHosts);
  return { port: requireInteger(port, "The dashboard's port", 0, 65_535), host, allowedHosts };
}

function listenError(cause: unknown, host: string, port: number): TidemarkError {
  const start = `The dashboard cannot listen on port ${port} of ${host}`;
  const problem =
    (cause as NodeJS.ErrnoException).code === 'EADDRINUSE'
      ? 'the port is in use. Choose another, or 0 for any free one'
      : `${messageOf(cause)}. Choose another host or port`;
  return new TidemarkError('DASHBOARD_LISTEN_FAILED', `${start}: ${problem}.`, {
    cause,
    retryable: false,
  });
}

function urlOf({ address, port }: AddressInfo): string {
  const host = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}/`;
}

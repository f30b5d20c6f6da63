import { TidemarkError } from 'tidemark';
import { messageOf, mistake } from '#engine';
import { summarize } from './failure.ts';

/** Uploading a jar, and running its main class, take longer than a question does. */
const TIMEOUTS = { GET: 20_000, DELETE: 20_000, PATCH: 20_000, PUT: 20_000, POST: 600_000 };

/** Flink's REST API. It throws `FLINK_UNREACHABLE` where asking again may help, and else `FLINK_REFUSED`. */
export class Rest {
  /** Without a login or a final slash. */
  readonly url: string;
  readonly #headers: Record<string, string> = {};

  constructor(address: string) {
    const url = URL.canParse(address) ? new URL(address) : undefined;
    if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
      throw mistake(
        'INVALID_OPTION',
        '--flink must be "local" or the URL of a job manager, such as http://127.0.0.1:8081.',
      );
    }
    this.url = url.origin + url.pathname.replace(/\/+$/, '');
    if (url.username) {
      const login = decodeURIComponent(`${url.username}:${url.password}`);
      this.#headers['authorization'] = `Basic ${Buffer.from(login).toString('base64')}`;
    }
  }

  async get<T>(path: string): Promise<T> {
    return this.send<T>('GET', path);
  }

  /** As `get`, but gives `undefined` for what Flink does not know. */
  async find<T>(path: string): Promise<T | undefined> {
    const answer = await this.#fetch('GET', path);
    return answer.status === 404 ? undefined : this.#read<T>(answer, `GET ${path}`);
  }

  async send<T>(method: keyof typeof TIMEOUTS, path: string, body?: object): Promise<T> {
    return this.#read<T>(await this.#fetch(method, path, body), `${method} ${path}`);
  }

  async #fetch(method: keyof typeof TIMEOUTS, path: string, content?: object) {
    const isJson = content !== undefined && !(content instanceof FormData);
    try {
      const response = await fetch(this.url + path, {
        method,
        headers: { ...this.#headers, ...(isJson && { 'content-type': 'application/json' }) },
        body: isJson ? JSON.stringify(content) : content,
        signal: AbortSignal.timeout(TIMEOUTS[method]),
      });
      return { status: response.status, text: await response.text() };
    } catch (error) {
      const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
      throw this.#unreachable(cause.message || (cause.code ?? messageOf(error)));
    }
  }

  #read<T>({ status, text }: { status: number; text: string }, request: string): T {
    // A job manager answers so while a leader is elected, and a proxy while there is none.
    if (status >= 502 && status <= 504) throw this.#unreachable(`HTTP status ${status}`);
    const answer = parse(text);
    if (answer && status < 300) return answer as T;
    const reason = Array.isArray(answer?.errors)
      ? `Flink at ${this.url} refused ${request}: ${summarize(answer.errors.join('\n'))}`
      : `${this.url} did not answer ${request} as Flink does (HTTP status ${status}). Give the address of the job manager's web UI.`;
    throw new TidemarkError('FLINK_REFUSED', reason);
  }

  #unreachable(why: string): TidemarkError {
    return new TidemarkError(
      'FLINK_UNREACHABLE',
      `Flink cannot be reached at ${this.url}: ${why}. Check that the job manager runs, and that this is the address of its web UI.`,
    );
  }
}

function parse(text: string): { errors?: unknown } | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

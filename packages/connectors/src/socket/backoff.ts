import { timer, type Observable } from 'rxjs';
import { TidemarkError, type SinkContext } from 'tidemark';
import { addressOf, ConnectionError } from './connection.ts';
import type { ClientSettings } from './socket-options.ts';

type Context = Pick<SinkContext, 'clock' | 'signal' | 'warn'>;
type Settings = Omit<ClientSettings<unknown>, 'format'>;

const WORDING = {
  connecting: ['Could not connect to', 'Check that a server listens there'],
  handshake: [
    'Could not agree on TLS with',
    'Check that the server speaks TLS and that tls.ca vouches for its certificate',
  ],
  connected: ['Lost the connection to', 'Check the server'],
} as const;

/** Counts a client's failures in a row, and decides what follows each. */
export class Backoff {
  readonly #ctx: Context;
  readonly #settings: Settings;
  #failures = 0;

  constructor(ctx: Context, settings: Settings) {
    this.#ctx = ctx;
    this.#settings = settings;
  }

  succeeded(): void {
    this.#failures = 0;
  }

  /** Emits when it is time to try again. Throws if the error is not the network's, or is one too many. */
  after(error: unknown): Observable<unknown> {
    if (!(error instanceof ConnectionError) || this.#ctx.signal.aborted) throw error;
    const { retries, retryDelay, maxRetryDelay } = this.#settings;
    const [failure, remedy] = WORDING[error.stage];
    const what = `${failure} ${addressOf(this.#settings)} (${error.message})`;
    if (++this.#failures > retries) {
      const attempts = retries > 0 ? ` after ${retries + 1} attempts` : '';
      throw new TidemarkError(
        error.stage === 'connected' ? 'SOCKET_CONNECTION_LOST' : 'SOCKET_CONNECT_FAILED',
        `${what}${attempts}. ${remedy}, or raise the retries option.`,
        { cause: error.cause },
      );
    }
    this.#ctx.warn('SOCKET_RETRYING', `${what}. Trying again.`);
    const doubled = Math.min(retryDelay * 2 ** (this.#failures - 1), maxRetryDelay);
    return timer(Math.max(doubled, retryDelay), this.#ctx.clock);
  }
}

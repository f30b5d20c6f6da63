import { firstValueFrom, fromEvent, race, timer } from 'rxjs';
import { TidemarkError, type Duration, type ErrorCode, type SinkContext } from 'tidemark';
import type { OptionReader } from '../options.ts';

/**
 * How a connector rides out a server that is out of reach. With neither `retries` nor
 * `retryTimeout`, a socket fails at once, and a broker is tried for two minutes.
 */
export interface OutageOptions {
  /** How many times in a row to try again; `Infinity` for ever. Given alone, it is the only limit. */
  readonly retries?: number;
  /** For how long to try again, from the first failure in a row. Given alone, it is the only limit. */
  readonly retryTimeout?: Duration;
  /** The wait before the first retry. It doubles with each further one. Default: `'100ms'`. */
  readonly retryDelay?: Duration;
  /** The longest that doubling makes the wait. Default: `'2s'`. */
  readonly maxRetryDelay?: Duration;
}

export type RetrySettings = { readonly [Name in keyof OutageOptions]-?: number };

export const RETRY_OPTIONS = ['retries', 'retryTimeout', 'retryDelay', 'maxRetryDelay'] as const;

export const BROKER_LIMITS = { retries: Infinity, retryTimeout: 120_000 };
export const SOCKET_LIMITS = { retries: 0, retryTimeout: Infinity };

/** `defaults` hold if the user sets neither limit. */
export function retrySettings(
  options: OptionReader<OutageOptions>,
  { retries, retryTimeout }: OutageOptions,
  defaults: Pick<RetrySettings, 'retries' | 'retryTimeout'>,
): RetrySettings {
  return {
    retries: options.integer('retries', 0, Infinity, Infinity),
    retryTimeout: retryTimeout === undefined ? Infinity : options.delay('retryTimeout', 1),
    ...((retries ?? retryTimeout) === undefined && defaults),
    retryDelay: options.delay('retryDelay', '100ms'),
    maxRetryDelay: options.delay('maxRetryDelay', '2s'),
  };
}

/** A failure that another attempt may get past. */
export interface Setback {
  /** A sentence with no full stop, such as `'Could not connect to db:80 (ECONNREFUSED)'`. */
  readonly fault: string;
  /** An instruction with no full stop. */
  readonly remedy: string;
  /** For the error, if this failure is one too many. */
  readonly code: ErrorCode;
  readonly cause?: unknown;
  readonly retryable?: boolean;
  /** For the warning otherwise, if one is due. */
  readonly warning: Uppercase<string> | undefined;
}

/** Describes an error that came `elapsed` ms into a row of them. Throws if a retry cannot help. */
export type Diagnose = (error: unknown, elapsed: number) => Setback;

export type Surroundings = Pick<SinkContext, 'signal' | 'clock' | 'warn'>;

/** Counts failures in a row, and decides what follows each. */
export class Retrier {
  readonly #ctx: Surroundings;
  readonly #settings: RetrySettings;
  readonly #diagnose: Diagnose;
  #failures = 0;
  #since = 0;

  constructor(ctx: Surroundings, settings: RetrySettings, diagnose: Diagnose) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#diagnose = diagnose;
  }

  /**
   * Repeats `attempt`, which is told whether one has failed, until it returns or a limit is
   * reached. It also returns when the signal aborts, with the work not done.
   */
  async run(attempt: (again: boolean) => Promise<unknown>): Promise<void> {
    const { signal } = this.#ctx;
    for (let again = false; !signal.aborted; again = true) {
      try {
        await attempt(again);
        return this.progressed();
      } catch (error) {
        if (!signal.aborted) await pause(this.#ctx, this.failed(error));
      }
    }
  }

  /** Ends a row of failures. For an attempt that lasts, and has got somewhere. */
  progressed(): void {
    this.#failures = 0;
  }

  /** Counts a failure, and gives the wait before the next attempt. Throws if there is to be none. */
  failed(error: unknown): number {
    const { retries, retryTimeout, retryDelay, maxRetryDelay } = this.#settings;
    const now = this.#ctx.clock.now();
    if (this.#failures === 0) this.#since = now;
    const elapsed = now - this.#since;
    const { fault, remedy, code, warning, ...details } = this.#diagnose(error, elapsed);
    const failures = ++this.#failures;
    if (failures > retries || elapsed >= retryTimeout) {
      const effort = failures > 1 ? ` Gave up after ${failures} attempts in ${elapsed} ms.` : '';
      const limit = failures > retries ? 'retries' : 'retryTimeout';
      const message = `${fault}.${effort} ${remedy}, or raise the ${limit} option.`;
      throw new TidemarkError(code, message, details);
    }
    if (warning) this.#ctx.warn(warning, `${fault}. Trying again. ${remedy}.`);
    const doubled = Math.min(retryDelay * 2 ** (failures - 1), maxRetryDelay);
    return Math.min(Math.max(doubled, retryDelay), retryTimeout - elapsed);
  }
}

/** Waits on the clock, or until the signal aborts. */
export async function pause({ signal, clock }: Surroundings, millis: number): Promise<void> {
  if (!signal.aborted) await firstValueFrom(race(timer(millis, clock), fromEvent(signal, 'abort')));
}

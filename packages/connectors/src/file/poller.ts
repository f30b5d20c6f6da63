import type { Clock, Duration } from 'tidemark';
import { refuse, show, type OptionReader } from '../options.ts';

/** The options of a source that keeps looking at the file system. */
export interface PollOptions {
  /** The wait between two looks, on the job's clock. Default: `'250ms'`. */
  readonly pollInterval?: Duration;
  /**
   * Once this promise resolves or this signal aborts, the source reads all that has been written
   * and ends. A rejection fails the job. Default: the source never ends.
   */
  readonly until?: PromiseLike<unknown> | AbortSignal;
}

export interface PollSettings {
  readonly pollInterval: number;
  readonly until: AbortSignal;
  /** Throws what `until` was rejected with, if it was. */
  readonly check: () => void;
}

export const POLL_OPTIONS = ['pollInterval', 'until'] as const;

export function pollSettings(
  options: OptionReader<PollOptions>,
  until: PollOptions['until'],
): PollSettings {
  const pollInterval = options.delay('pollInterval', '250ms');
  if (until instanceof AbortSignal) return { pollInterval, until, check() {} };
  if (until !== undefined && typeof until?.then !== 'function') {
    refuse(`The until option must be a promise or an AbortSignal, but is ${show(until)}.`);
  }
  const [ended, failed] = [new AbortController(), new AbortController()];
  until?.then(
    () => ended.abort(),
    (error) => (failed.abort(error), ended.abort()),
  );
  return { pollInterval, until: ended.signal, check: () => failed.signal.throwIfAborted() };
}

/** Paces one run's looks at the file system. */
export class Poller {
  /** Whether `until` had come when the last look began. */
  ending = false;
  readonly #clock: Clock;
  readonly #signal: AbortSignal;
  readonly #settings: PollSettings;
  #woken = false;
  #resume: (() => void) | undefined;

  constructor(ctx: { clock: Clock; signal: AbortSignal }, settings: PollSettings) {
    this.#clock = ctx.clock;
    this.#signal = ctx.signal;
    this.#settings = settings;
  }

  /** Call it before each look. True if the writers are done, so that this look sees everything. */
  begin(): boolean {
    this.#settings.check();
    this.#woken = false;
    return (this.ending = this.#settings.until.aborted);
  }

  /** Waits until the next look is due: after the interval, or at once if there is news. */
  async pause(): Promise<void> {
    const signals = this.ending ? [this.#signal] : [this.#signal, this.#settings.until];
    if (this.#woken || signals.some(({ aborted }) => aborted)) return;
    const resumed = new Promise<void>((resolve) => (this.#resume = resolve));
    const timer = this.#clock.schedule(this.wake, this.#settings.pollInterval);
    for (const signal of signals) signal.addEventListener('abort', this.wake);
    await resumed;
    timer.unsubscribe();
    for (const signal of signals) signal.removeEventListener('abort', this.wake);
  }

  readonly wake = (): void => {
    this.#woken = true;
    this.#resume?.();
  };
}

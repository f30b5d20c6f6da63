import { requireSynchronous } from '../../errors/async-callback.ts';
import { TidemarkError } from '../../errors/error.ts';
import { scheduleAt, type Cancel, type Clock } from '../../time/clock.ts';
import type { Outcome, RecordEntry } from './entries.ts';
import type { AsyncContext, AsyncSettings } from './options.ts';

/** What a call needs of its operator. */
export interface Caller {
  readonly settings: AsyncSettings;
  readonly clock: Clock;
  /** False once the end of input has put a stop to retries. */
  readonly retrying: boolean;
  /** Runs `event` between records. All that happens to a call after its start comes through here. */
  deliver(call: Call, event: () => void): void;
  /** Told once, unless the call is aborted first. */
  ended(call: Call, outcome: Outcome): void;
}

/** Makes its signal on demand, since that costs more than all else about a call. */
class Attempt implements AsyncContext {
  readonly attempt: number;
  readonly timestamp: number | undefined;
  readonly #controller: AbortController;

  constructor(attempt: number, timestamp: number | undefined, controller: AbortController) {
    this.attempt = attempt;
    this.timestamp = timestamp;
    this.#controller = controller;
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }
}

/**
 * One record's way to an outcome: its attempts, the waits between them, and its time-out. The
 * timers are the clock's own, since the host's wait for backpressure and stop at the end of input.
 */
export class Call {
  readonly entry: RecordEntry;
  attempts = 0;
  /** Whether a retry was called for, but the input had ended. */
  cutShort = false;
  readonly #caller: Caller;
  #over = false;
  /** That of the running attempt. */
  #controller: AbortController | undefined;
  #cancelTimeout: Cancel | undefined;
  /** Set while a retry is waiting. */
  #cancelRetry: Cancel | undefined;

  constructor(caller: Caller, entry: RecordEntry) {
    this.#caller = caller;
    this.entry = entry;
  }

  start(): void {
    const { timeout } = this.#caller.settings;
    if (timeout > 0) this.#cancelTimeout = this.#after(timeout, () => this.#timeOut());
    this.#attempt();
  }

  /** Makes a waiting retry at once. */
  retryNow(): void {
    if (!this.#cancelRetry) return;
    this.#cancelRetry();
    this.#cancelRetry = undefined;
    this.#attempt();
  }

  /** Whatever the running attempt gives after this is ignored. */
  abort(reason: unknown): void {
    this.#stop();
    this.#controller?.abort(reason);
  }

  #attempt(): void {
    const { value, timestamp } = this.entry;
    const { fn } = this.#caller.settings;
    const ctx = new Attempt(++this.attempts, timestamp, (this.#controller = new AbortController()));
    let pending;
    try {
      pending = Promise.resolve(fn(value, ctx));
    } catch (error) {
      pending = Promise.reject(error);
    }
    pending.then(
      (result) => this.#deliver(() => this.#settled({ ok: true, result })),
      (error: unknown) => this.#deliver(() => this.#settled({ ok: false, error })),
    );
  }

  #settled(outcome: Outcome): void {
    const { retry } = this.#caller.settings;
    this.#controller = undefined;
    const again =
      this.attempts <= retry.retries &&
      requireSynchronous(
        outcome.ok ? retry.ifResult(outcome.result) : retry.ifError(outcome.error),
      );
    if (again && this.#caller.retrying) {
      this.#cancelRetry = this.#after(retry.delayAfter(this.attempts), () => this.retryNow());
      return;
    }
    this.cutShort = again;
    this.#stop();
    this.#caller.ended(this, outcome);
  }

  #timeOut(): void {
    const { timeout, onTimeout } = this.#caller.settings;
    const message = `There was no result within ${timeout} ms. Raise the timeout, or supply a result with onTimeout.`;
    // The reason that `AbortSignal.timeout` gives, which clients know.
    this.abort(new DOMException(message, 'TimeoutError'));
    this.#caller.ended(
      this,
      onTimeout
        ? { ok: true, result: requireSynchronous(onTimeout(this.entry.value)) }
        : { ok: false, error: new TidemarkError('ASYNC_TIMED_OUT', message) },
    );
  }

  #stop(): void {
    this.#over = true;
    this.#cancelTimeout?.();
    this.#cancelRetry?.();
    this.#cancelRetry = undefined;
  }

  #after(delay: number, event: () => void): Cancel {
    const { clock } = this.#caller;
    return scheduleAt(clock, clock.now() + delay, () => this.#deliver(event));
  }

  #deliver(event: () => void): void {
    if (!this.#over) this.#caller.deliver(this, () => this.#over || event());
  }
}

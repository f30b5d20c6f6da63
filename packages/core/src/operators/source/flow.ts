import { deferred, type Deferred } from '../../collections/deferred.ts';
import { mistake } from '../../errors/error.ts';
import { ENDED, type OperatorHost } from '../operator.ts';
import type { InputTime } from '../../time/watermark-combiners.ts';

/** How many records a source may emit against backpressure, or after its end, before it is refused. */
const MOST_UNWANTED = 1_000_000;
const MOST_WAITS_AFTER_END = 1000;
const NOW = Promise.resolve();

/** Whether a source may emit: backpressure, yielding to the event loop, and cancellation. */
export class Flow {
  /** False once output is ignored. */
  open = true;
  /** Resolves if the source goes on although it was told to end, and so is left waiting for ever. */
  readonly parked = deferred();
  readonly #host: OperatorHost;
  readonly #controller = new AbortController();
  /** One wait for each lane, known by its event time. */
  readonly #waiting = new Map<InputTime, Deferred>();
  #unwanted = 0;
  #waitsAfterEnd = 0;

  constructor(host: OperatorHost) {
    this.#host = host;
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Whether the source may go on, now that its budget of records is used up. */
  check(): boolean {
    if (!this.open) return false;
    const { pace } = this.#host;
    if (!pace.blocked) this.#unwanted = 0;
    else if (++this.#unwanted > MOST_UNWANTED) {
      const message = `The source emitted ${MOST_UNWANTED} records while the job could take no more. When ctx.collect returns false, await ctx.ready().`;
      this.fail(mistake('BACKPRESSURE_IGNORED', message));
    }
    return pace.check();
  }

  ready(lane: InputTime): Promise<void> {
    if (!this.open) {
      // A loop that never looks at the signal would otherwise spin and starve the event loop.
      if (++this.#waitsAfterEnd <= MOST_WAITS_AFTER_END) return NOW;
      this.parked.resolve();
      return new Promise(() => {});
    }
    const waiting = this.#waiting;
    if (waiting.size === 0) {
      const { pace } = this.#host;
      if (pace.check()) return NOW;
      pace.whenReady(() => this.#resume());
    }
    if (!waiting.has(lane)) waiting.set(lane, deferred());
    return waiting.get(lane)!.promise;
  }

  /** Takes a record that came after the end. */
  ignore(): false {
    if (++this.#unwanted > 2 * MOST_UNWANTED) throw this.signal.reason;
    return false;
  }

  enter(action: () => void): void {
    if (this.open) this.#host.enter(action);
  }

  fail(thrown: unknown): void {
    this.#host.fail(thrown);
  }

  /** Ends the output. With `lastWords`, listeners of the signal can still emit what they hold. */
  end(lastWords: boolean): void {
    if (!lastWords) this.open = false;
    this.#controller.abort(ENDED);
    this.open = false;
    this.#host.pace.budget = 0;
    this.#resume();
  }

  /**
   * The lane that resumes first gets nearly all of the slice, so that is the one furthest behind.
   * Splits then advance abreast, and few windows are open at once downstream.
   */
  #resume(): void {
    this.#unwanted = 0;
    const waits = [...this.#waiting].toSorted(([a], [b]) => a.watermark - b.watermark || 0);
    this.#waiting.clear();
    for (const [, wait] of waits) wait.resolve();
  }
}

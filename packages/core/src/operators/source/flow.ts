import { deferred, type Deferred } from '../../collections/deferred.ts';
import { mistake } from '../../errors/error.ts';
import { ENDED, type OperatorHost } from '../operator.ts';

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
  #waiting: Deferred | undefined;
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

  ready(): Promise<void> {
    if (!this.open) {
      // A loop that never looks at the signal would otherwise spin and starve the event loop.
      if (++this.#waitsAfterEnd <= MOST_WAITS_AFTER_END) return NOW;
      this.parked.resolve();
      return new Promise(() => {});
    }
    if (this.#waiting) return this.#waiting.promise;
    const { pace } = this.#host;
    if (pace.check()) return NOW;
    pace.whenReady(() => this.#resume());
    return (this.#waiting = deferred()).promise;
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

  #resume(): void {
    this.#unwanted = 0;
    this.#waiting?.resolve();
    this.#waiting = undefined;
  }
}

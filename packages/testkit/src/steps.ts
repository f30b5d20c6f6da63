/** Notices a step that the test did not await. */
import type { TidemarkError } from 'tidemark';
import { captureCallSite, mistake } from '#engine';

/** A promise that knows whether anybody has asked for its outcome. `await` on a subclass calls `then`. */
class Step extends Promise<void> {
  static override readonly [Symbol.species] = Promise;
  awaited = false;

  // oxlint-disable-next-line unicorn/no-thenable
  override then<A = void, B = never>(
    onFulfilled?: ((value: void) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.awaited = true;
    return super.then(onFulfilled, onRejected);
  }
}

interface Running {
  readonly name: string;
  readonly step: Step;
}

/** The steps of one environment that are under way. */
export class Steps {
  readonly #running = new Set<Running>();

  get busy(): boolean {
    return this.#running.size > 0;
  }

  /** Follows `work`, but rejects if it began during a step that nobody awaits. `Promise.all` is fine. */
  track(name: string, work: Promise<void>): Promise<void> {
    const earlier = [...this.#running];
    const site = earlier.length > 0 ? captureCallSite() : undefined;
    const step: Step = new Step((resolve, reject) => {
      const finish = async () => {
        try {
          await work;
        } finally {
          this.#running.delete(running);
        }
        const forgotten = earlier.find((other) => !other.step.awaited);
        // If this one is not awaited either, the error is left for a step that is.
        if (forgotten && step.awaited)
          throw notAwaited(forgotten, `${name} was called at ${site!() ?? 'an unknown place'}`);
      };
      finish().then(resolve, reject);
    });
    const running = { name, step };
    this.#running.add(running);
    return step;
  }

  /** Throws if a step is under way that nobody awaits. `what` is what the test is doing. */
  requireAwaited(what: string): void {
    for (const running of this.#running) if (!running.step.awaited) throw notAwaited(running, what);
  }
}

function notAwaited({ name }: Running, what: string): TidemarkError {
  return mistake(
    'STEP_NOT_AWAITED',
    `${what} while the step ${name} was still running. Put await before ${name}.`,
  );
}

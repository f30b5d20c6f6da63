import { setImmediate } from 'node:timers/promises';
import { mistake, type Executor, type Runnable } from '#engine';

/** How many turns a job gets to become quiet in one step. */
const MOST_TURNS = 100_000;

/** Runs tasks in a repeatable order, and knows when a job has nothing left to do. */
export class TestExecutor implements Executor {
  readonly #ready: Runnable[] = [];
  #elapsed = 0;
  #turns = 0;
  #running: Promise<void> | undefined;

  schedule(task: Runnable): void {
    this.#ready.push(task);
    this.#running ??= this.#run();
  }

  /** Counts calls and not time, so that work is cut at the same places in every run. */
  elapsed(): number {
    return (this.#elapsed += 1 / 8);
  }

  /** Resolves when no task is ready and no promise callback is pending. */
  async quiet(): Promise<void> {
    const start = this.#turns;
    do {
      await setImmediate();
      if (this.#turns - start > MOST_TURNS) {
        throw mistake(
          'NEVER_QUIET',
          'The job never became quiet. End its endless source with take, or use a testSource.',
        );
      }
    } while (this.#running);
  }

  async #run(): Promise<void> {
    do {
      await setImmediate();
      this.#turns++;
      for (let left = 64; left > 0 && this.#ready.length > 0; left--) this.#ready.shift()!.run();
    } while (this.#ready.length > 0);
    this.#running = undefined;
  }
}

import { nextTick } from 'node:process';
import { setImmediate } from 'node:timers/promises';
import type { Executor, Runnable } from '#engine';

/** A round runs this many tasks at most, and after this many rounds the event loop gets a turn. */
const ROUND = 64;

const RESOLVED = Promise.resolve();

/** Resolves once no promise callback is pending: a tick asked for by one of them waits for all. */
function drained(): Promise<void> {
  return new Promise((resolve) => void RESOLVED.then(() => nextTick(resolve)));
}

/** Runs tasks in a repeatable order, and knows when a job has nothing left to do. */
export class TestExecutor implements Executor {
  /** Rises whenever tasks have run. */
  rounds = 0;
  /** Picks the next of so many ready tasks. Without it, they run in turn. */
  choose: ((count: number) => number) | undefined;
  readonly #ready: Runnable[] = [];
  readonly #onBusy: (since: number) => void;
  #elapsed = 0;
  #running: Promise<void> | undefined;

  /** `onBusy` is called now and then while work goes on, with the round in which it began. */
  constructor(onBusy: (since: number) => void) {
    this.#onBusy = onBusy;
  }

  schedule(task: Runnable): void {
    this.#ready.push(task);
    this.#running ??= this.#run();
  }

  /** Counts calls and not time, so that work is cut at the same places in every run. */
  elapsed(): number {
    return (this.#elapsed += 1 / 8);
  }

  /** Resolves when no task is ready and no promise callback is pending. Needs no event-loop turn. */
  async idle(): Promise<void> {
    if (!this.#running) await drained();
    while (this.#running) await this.#running;
  }

  async #run(): Promise<void> {
    const ready = this.#ready;
    const since = this.rounds;
    await drained();
    do {
      for (let left = ROUND; left > 0 && ready.length > 0; left--) {
        const task = this.choose ? ready.splice(this.choose(ready.length), 1)[0] : ready.shift();
        task!.run();
      }
      if (++this.rounds % ROUND === 0) {
        this.#onBusy(since);
        await setImmediate();
      }
      await drained();
    } while (ready.length > 0);
    this.#running = undefined;
  }
}

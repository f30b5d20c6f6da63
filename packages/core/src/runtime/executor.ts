import { setImmediate } from 'node:timers';
import { Fifo } from '../collections/fifo.ts';

/** A task that has work to do. */
export interface Runnable {
  /** Such as `"sum" 2/4`, for traces. */
  readonly label: string;
  /** Does a few milliseconds of work. Never throws. */
  run(): void;
}

/** Decides when ready tasks run, and in which order. */
export interface Executor {
  /** Runs the task once, soon, but never inline. */
  schedule(task: Runnable): void;
  /** A rising count of milliseconds, by which work is cut into slices. */
  elapsed(): number;
}

/** How long a task may keep the event loop. */
export const SLICE = 2;

/** Runs tasks in turn on the event loop, and leaves nothing on it when none is ready. */
export class EventLoopExecutor implements Executor {
  readonly #ready = new Fifo<Runnable>();
  #planned = false;

  schedule(task: Runnable): void {
    this.#ready.push(task);
    this.#plan();
  }

  elapsed(): number {
    return performance.now();
  }

  #plan(): void {
    if (this.#planned || this.#ready.size === 0) return;
    this.#planned = true;
    setImmediate(() => {
      const deadline = this.elapsed() + SLICE;
      do this.#ready.shift()!.run();
      while (this.#ready.size > 0 && this.elapsed() < deadline);
      this.#planned = false;
      this.#plan();
    });
  }
}

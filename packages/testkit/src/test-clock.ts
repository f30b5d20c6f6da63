import { Subscription, type SchedulerAction } from 'rxjs';
import { toMillis, type Clock, type Duration } from 'tidemark';
import { TimeQueue } from '#engine';

/** A clock that starts at 0 and moves only when a test moves it. */
export interface TestClock extends Clock {
  /** Moves on, stopping at each thing that falls due and running the job until it is quiet. */
  advance(duration: Duration): Promise<void>;
}

interface Due {
  readonly time: number;
  readonly order: number;
  /** Undefined once called off. */
  run: (() => void) | undefined;
}

export class FakeClock implements TestClock {
  readonly #queue = new TimeQueue<Due>();
  readonly #quiet: () => Promise<void>;
  #now = 0;
  #order = 0;

  /** `quiet` runs the jobs until they have nothing left to do at this instant. */
  constructor(quiet: () => Promise<void>) {
    this.#quiet = quiet;
  }

  now(): number {
    return this.#now;
  }

  schedule<T>(
    work: (this: SchedulerAction<T>, state: T) => void,
    delay?: number,
    state?: T,
  ): Subscription {
    let due: Due | undefined;
    const callOff = () => {
      if (due) due.run = undefined;
    };
    const action: SchedulerAction<T> = Object.assign(new Subscription(callOff), {
      schedule: (next?: T, after = 0) => {
        callOff();
        if (action.closed) return action;
        const run = () => work.call(action, next as T);
        this.#queue.push(
          (due = { time: this.#now + Math.max(after, 0), order: this.#order++, run }),
        );
        return action;
      },
    });
    return action.schedule(state, delay);
  }

  async advance(duration: Duration): Promise<void> {
    await this.runUntil(this.#now + toMillis(duration, "advance's argument"));
  }

  /** Runs all that falls due up to and including `time`. */
  async runUntil(time: number): Promise<void> {
    await this.#quiet();
    while ((this.#queue.peek()?.time ?? Infinity) <= time) {
      const due = this.#queue.pop()!;
      if (!due.run) continue;
      this.#now = due.time;
      due.run();
      await this.#quiet();
    }
    this.#now = time;
  }
}

import { Subscription, type SchedulerAction } from 'rxjs';
import { toMillis, type Clock, type Duration } from 'tidemark';
import { TimeQueue } from '#engine';

/**
 * A clock that starts at 0 and moves only when a test moves it. It drives timers, watermark ticks,
 * idleness, TTL, time-outs, retries, restart delays, and Rx operators that are given it.
 */
export interface TestClock extends Clock {
  /** Moves on, stopping at each thing that falls due and running the job until it is quiet. */
  advance(duration: Duration): Promise<void>;
}

/** Runs the jobs while their clock moves. */
interface ClockOwner {
  advance(millis: number): Promise<void>;
}

interface Due {
  readonly time: number;
  readonly order: number;
  /** Undefined once called off. */
  run: (() => void) | undefined;
}

export class FakeClock implements TestClock {
  /** How many things have been scheduled so far. */
  scheduled = 0;
  readonly owner: ClockOwner;
  readonly #queue = new TimeQueue<Due>();
  #now = 0;

  constructor(owner: ClockOwner) {
    this.owner = owner;
  }

  /** When the next thing falls due; `Infinity` if nothing will. */
  get next(): number {
    while (this.#queue.size > 0 && !this.#queue.peek()!.run) this.#queue.pop();
    return this.#queue.peek()?.time ?? Infinity;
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
    const action = new Subscription(callOff) as SchedulerAction<T>;
    action.schedule = (next?: T, after = 0) => {
      callOff();
      if (action.closed) return action;
      const run = () => work.call(action, next as T);
      due = { time: this.#now + Math.max(after, 0), order: this.scheduled++, run };
      this.#queue.push(due);
      return action;
    };
    return action.schedule(state, delay);
  }

  advance(duration: Duration): Promise<void> {
    try {
      return this.owner.advance(toMillis(duration, "advance's argument"));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sets the time, but never back. Nothing may be due before it. */
  moveTo(time: number): void {
    this.#now = Math.max(this.#now, time);
  }

  /** Moves to `next`, and runs what is due first. */
  runNext(): void {
    this.moveTo(this.next);
    this.#queue.pop()!.run!();
  }
}

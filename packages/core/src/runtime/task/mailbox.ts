import { settleLayout } from '../../collections/settle-layout.ts';
import { Fifo } from '../../collections/fifo.ts';
import type { Pace } from '../../operators/operator.ts';
import { scheduleAt, type Cancel, type Clock } from '../../time/clock.ts';
import { SLICE, type Executor, type Runnable } from '../executor.ts';

/** The most records between two looks at the time. */
const LONGEST_STRIDE = 512;

/** The work of a task that the mailbox paces. */
export interface TaskWork {
  /** Processes input for as long as the pace allows. */
  pump(): void;
  /** Sends what the outputs hold. */
  flush(): void;
  fail(thrown: unknown): void;
}

/**
 * Decides when a task does what. It keeps track of backpressure, cuts work into slices so that the
 * event loop keeps turning, and holds timers and other actions until they can run between records.
 */
export class Mailbox implements Pace, Runnable {
  readonly label: string;
  budget = 0;
  readonly #work: TaskWork;
  readonly #executor: Executor;
  readonly #clock: Clock;
  readonly #actions = new Fifo<() => void>();
  /** What backpressure holds up: timers that are due, and a source that waits. */
  readonly #held = new Fifo<() => void>();
  #background: (() => boolean)[] = [];
  #state: 'new' | 'running' | 'halted' = 'new';
  #scheduled = false;
  #blockers = 0;
  #blockedSince = 0;
  #blockedFor = 0;
  #stride = 1;
  #lastLook = -Infinity;
  #deadline = -Infinity;

  constructor(label: string, work: TaskWork, executor: Executor, clock: Clock) {
    this.label = label;
    this.#work = work;
    this.#executor = executor;
    this.#clock = clock;
  }

  get blocked(): boolean {
    return this.#blockers > 0;
  }

  /** The time spent under backpressure, by the job's clock. */
  get blockedTime(): number {
    return this.#blockedFor + (this.blocked ? this.#clock.now() - this.#blockedSince : 0);
  }

  start(): void {
    if (this.#state === 'new') this.#state = 'running';
    this.#beginSlice();
    this.wake();
  }

  halt(): void {
    this.#state = 'halted';
    this.budget = 0;
  }

  /** Adds or removes one cause of backpressure. */
  block(blocked: boolean): void {
    if (blocked) {
      this.budget = 0;
      if (this.#blockers++ === 0) this.#blockedSince = this.#clock.now();
    } else if (--this.#blockers === 0) {
      this.#blockedFor += this.#clock.now() - this.#blockedSince;
      this.wake();
    }
  }

  check(): boolean {
    this.budget = 0;
    if (this.#blockers > 0 || this.#state !== 'running') return false;
    const now = this.#executor.elapsed();
    // The stride follows the cost of a record, so that slow records do not overrun the slice.
    const quick = now - this.#lastLook < SLICE / 4;
    this.#stride = quick
      ? Math.min(2 * this.#stride, LONGEST_STRIDE)
      : Math.max(this.#stride >> 1, 1);
    this.#lastLook = now;
    if (now >= this.#deadline) return false;
    this.budget = this.#stride;
    return true;
  }

  whenReady(resume: () => void): void {
    this.#held.push(() => {
      // The source goes on in a microtask, after whatever else the executor runs in this turn.
      queueMicrotask(() => this.#beginSlice());
      resume();
    });
    this.wake();
  }

  /** Runs `action` between records, soon, backpressure or not. */
  post(action: () => void): void {
    this.#actions.push(action);
    this.wake();
  }

  /** Runs `action` between records once the clock has reached `time` and there is no backpressure. */
  setTimer(time: number, action: () => void): Cancel {
    let cancelled = false;
    const cancel = scheduleAt(this.#clock, time, () => {
      this.#held.push(() => cancelled || action());
      this.wake();
    });
    return () => {
      cancelled = true;
      cancel();
    };
  }

  /** Calls `step` until it returns false: for one slice at once, and then between other work. */
  inBackground(step: () => boolean): void {
    if (!this.#slice(step)) return;
    this.#background.push(step);
    this.wake();
  }

  wake(): void {
    if (this.#scheduled || this.#state !== 'running') return;
    this.#scheduled = true;
    this.#executor.schedule(this);
  }

  run(): void {
    this.#scheduled = false;
    try {
      if (this.#background.length > 0 && this.#state === 'running') {
        this.#background = this.#background.filter((step) => this.#slice(step));
        if (this.#background.length > 0) this.wake();
      }
      this.#beginSlice();
      while (this.#state === 'running' && this.#actions.size > 0) this.#actions.shift()!();
      while (this.#state === 'running' && this.#held.size > 0 && !this.blocked)
        this.#held.shift()!();
      if (this.#state === 'running') this.#work.pump();
      if (this.#state === 'running') this.#work.flush();
    } catch (thrown) {
      this.#work.fail(thrown);
    }
  }

  #beginSlice(): void {
    this.#lastLook = this.#executor.elapsed();
    this.#deadline = this.#lastLook + SLICE;
  }

  /** Returns whether `step` has more to do. */
  #slice(step: () => boolean): boolean {
    const deadline = this.#executor.elapsed() + SLICE;
    while (step()) if (this.#executor.elapsed() >= deadline) return true;
    return false;
  }
}

settleLayout(() => new Mailbox('', {} as TaskWork, {} as Executor, {} as Clock));

import { Subscription } from 'rxjs';
import type { Clock } from 'tidemark';
import {
  Fifo,
  isThenable,
  Mailbox,
  mistake,
  OperatorRunner,
  TimeQueue,
  type Emit,
  type PlannedOperator,
  type ProcessOperator,
  type Receiver,
  type Runnable,
  type SubtaskSnapshot,
  type Supervisor,
  type TaskSettings,
} from '#engine';

/** How many wake-ups one step may take without the clock moving. */
const MOST_TURNS = 100_000;

const ignore = () => {};

/** What a subtask starts from. */
export interface Stored {
  readonly now: number;
  readonly watermarks: readonly number[];
  readonly subtask: SubtaskSnapshot;
}

/** One life of an operator: the production runner and mailbox, driven without the event loop. */
export class Subtask {
  readonly runner: OperatorRunner;
  readonly inputs: readonly Receiver[];
  now: number;
  readonly #watermarks: number[];
  readonly #ready = new Fifo<Runnable>();
  readonly #due = new TimeQueue<{ time: number; order: number; run(): void }>();
  #order = 0;
  #phase: 'new' | 'opening' | 'open' | 'closed' = 'new';
  #opening: PromiseLike<void> | undefined;
  #failure: Error | undefined;

  constructor(
    planned: PlannedOperator,
    base: TaskSettings,
    outputOf: (tag?: string) => Emit,
    stored?: Stored,
  ) {
    this.now = stored?.now ?? 0;
    const clock: Clock = {
      now: () => this.now,
      schedule: (work: unknown, delay = 0) => this.#schedule(work as () => void, delay),
    };
    const executor = { schedule: (task: Runnable) => this.#ready.push(task), elapsed: () => 0 };
    const work = { pump: ignore, flush: ignore, fail: (thrown: unknown) => runner.fail(thrown) };
    const mailbox = new Mailbox(planned.node.name, work, executor, clock);
    const failed = (error: Error) => void (this.#failure ??= error);
    const supervisor = {
      failed,
      finished: ignore,
      stalled: ignore,
      // With no event loop to return to, endless timers would hang the test.
      warn(_operator, code, message) {
        if (code === 'ENDLESS_TIMERS') throw mistake(code, message);
      },
    } satisfies Partial<Supervisor> as unknown as Supervisor;
    const settings = { ...base, clock, executor };
    const receiver = { collect: outputOf(), watermark: ignore, status: ignore, end: ignore };
    const runner: OperatorRunner = (this.runner = new OperatorRunner(
      planned,
      { settings, supervisor, subtask: 0, mailbox, gate: undefined },
      stored ? [stored.subtask] : [],
      [{ tag: undefined, receiver }],
    ));
    runner.output.side = outputOf;
    this.inputs = runner.create();
    this.#watermarks = this.inputs.map(() => -Infinity);
    stored?.watermarks.forEach((watermark, input) => this.watermark(input, watermark));
  }

  get operator(): ProcessOperator {
    return this.runner.operator as ProcessOperator;
  }

  /** Returns a promise only if the function's `open` does. */
  open(): PromiseLike<void> | undefined {
    if (this.#phase !== 'new') return this.#opening;
    this.#phase = 'opening';
    const { runner } = this;
    const refuse = (thrown: unknown) => {
      throw runner.fail(thrown, { during: 'in open' });
    };
    const start = () => {
      runner.state.opened();
      if (this.#phase === 'opening') this.#phase = 'open';
      runner.pace.start();
      runner.start();
    };
    try {
      const pending = this.operator.open?.();
      if (!isThenable(pending)) start();
      else this.#opening = Promise.resolve(pending).then(start).catch(refuse);
      // If nobody waits for it, the next step throws the failure.
      this.#opening?.then(undefined, ignore);
    } catch (thrown) {
      refuse(thrown);
    }
    return this.#opening;
  }

  /** Runs `action`, and then all that falls due within `millis`. */
  step(action: () => void, millis = 0): void {
    this.#requireOpen();
    if (this.runner.finished) throw notRunning('its input has ended. Restore a snapshot to go on');
    action();
    const until = this.now + millis;
    for (let turns = 0; !this.#failure;) {
      if (this.#ready.size > 0) this.#ready.shift()!.run();
      else if ((this.#due.peek()?.time ?? Infinity) > until) break;
      else {
        const due = this.#due.pop()!;
        turns = due.time > this.now ? 0 : turns + 1;
        if (turns > MOST_TURNS) this.runner.fail(neverQuiet());
        this.now = due.time;
        due.run();
      }
    }
    if (this.#failure) throw this.#failure;
    this.now = until;
  }

  watermark(input: number, watermark: number): void {
    if (watermark > this.#watermarks[input]!)
      this.inputs[input]!.watermark((this.#watermarks[input] = watermark));
  }

  snapshot(): Stored {
    this.#requireOpen();
    const { finished, watermark: input, emitted: output, idle, keyed, unkeyed } = this.runner;
    try {
      const state = { states: unkeyed.snapshot(), groups: keyed.snapshot().chunks() };
      const subtask = { finished, time: { input, output, idle }, own: undefined, ...state };
      return { now: this.now, watermarks: [...this.#watermarks], subtask };
    } catch (thrown) {
      throw this.runner.fail(thrown, { during: 'in a snapshot' });
    }
  }

  close(): void | Promise<void> {
    if (this.#phase === 'closed') return;
    this.#phase = 'closed';
    this.runner.pace.halt();
    this.runner.halt();
    return this.operator.close?.();
  }

  #requireOpen(): void {
    if (this.#failure) throw this.#failure;
    void this.open();
    if (this.#phase === 'opening')
      throw notRunning("the function's open is async. Await harness.open() first");
    if (this.#phase === 'closed') throw notRunning('it is closed. Restore a snapshot to go on');
  }

  #schedule(work: () => void, delay: number): Subscription {
    const subscription = new Subscription();
    const run = () => subscription.closed || work();
    this.#due.push({ time: this.now + Math.max(delay, 0), order: this.#order++, run });
    return subscription;
  }
}

function notRunning(reason: string): Error {
  return mistake('HARNESS_NOT_RUNNING', `The harness takes no step, since ${reason}.`);
}

function neverQuiet(): Error {
  return mistake(
    'NEVER_QUIET',
    'Timers keep falling due without the clock moving. Set each one later than ctx.currentProcessingTime.',
  );
}

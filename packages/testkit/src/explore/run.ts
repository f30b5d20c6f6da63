import type { DataStream, Sink } from 'tidemark';
import { AsyncOperator, builderOf, invalid, type OperatorRunner } from '#engine';
import { memoryStorage } from '../memory-storage.ts';
import { simulationOf, type Simulation } from '../simulation.ts';
import { TestEnvironment, type TestEnvironmentOptions } from '../test-environment.ts';
import type { TestJob } from '../test-job.ts';
import { holdCalls, type HeldCall } from './held-calls.ts';
import { describeEntry, detached, Feed, type Entries } from './inputs.ts';
import { LeakWatch } from './leaks.ts';
import { chooser, describeSchedule, type Move, type Schedule } from './schedule.ts';

/** What stays the same over all runs of an exploration. */
export interface Subject {
  readonly job: (streams: Record<string, DataStream<unknown>>, env: TestEnvironment) => unknown;
  readonly leaks: 'timers' | 'state' | false;
  readonly environment: TestEnvironmentOptions;
}

/** How often the clock moves to its next action for a job that has all its input, but goes on. */
const MOST_WAITS = 10_000;
/** Lower than in a single test, since shrinking meets an endless chain many times. */
const MAX_TIMER_CHAIN = 50_000;

/** All that a crash destroys. */
interface Process {
  readonly simulation: Simulation;
  readonly calls: HeldCall[];
  readonly watches: LeakWatch[];
  job?: TestJob;
  ended: boolean;
}

/** One run of a job under one schedule. */
export class Run {
  readonly output: unknown[] = [];
  readonly #subject: Subject;
  readonly #schedule: Schedule;
  readonly #feeds: Feed[];
  readonly #storage = memoryStorage();
  /** Put into words only on demand. */
  readonly #log: (() => string)[] = [];
  #process!: Process;
  #built = false;

  constructor(subject: Subject, inputs: Entries, schedule: Schedule) {
    this.#subject = subject;
    this.#schedule = schedule;
    this.#feeds = Object.entries(inputs).map(([name, entries]) => new Feed(name, entries));
  }

  /** Whether the job could be built. If not, no schedule is to blame. */
  get built(): boolean {
    return this.#built;
  }

  /** What happened, one line each. */
  get timeline(): string[] {
    return [`start with ${describeSchedule(this.#schedule)}`, ...this.#log.map((line) => line())];
  }

  /** Runs the job to its end. Rejects if it fails or leaks. */
  async play(): Promise<void> {
    try {
      await this.#boot(0);
      for (const move of this.#schedule.moves) if (!this.#process.ended) await this.#make(move);
      await this.#finish();
      if (this.#subject.leaks === 'state')
        for (const watch of this.#process.watches) watch.checkEmpty();
    } finally {
      await this.#process?.job?.cancel();
    }
  }

  /** Builds the job anew and resumes from the last checkpoint, as a new process would. */
  async #boot(time: number): Promise<void> {
    const { parallelism, batchSize, taskOrder, moves } = this.#schedule;
    const env = new TestEnvironment({ ...this.#subject.environment, parallelism });
    const simulation = simulationOf(env)!;
    const process: Process = (this.#process = { simulation, calls: [], watches: [], ended: false });
    simulation.turnsEventLoop = false;
    simulation.overrides = {
      checkpointing: moves.some(([kind]) => kind === 'checkpoint'),
      storage: this.#storage,
      batchSize,
      maxTimerChain: MAX_TIMER_CHAIN,
    };
    simulation.clock.moveTo(time);
    if (taskOrder !== 0) simulation.executor.choose = chooser(taskOrder);
    const streams = Object.fromEntries(this.#feeds.map((feed) => [feed.name, env.addSource(feed)]));
    const result = this.#subject.job(streams, env) as DataStream<unknown> | undefined;
    if (typeof result?.addSink !== 'function')
      throw invalid("The result of explore's job", 'the stream to check', result);
    result.addSink(this.#sink());
    this.#built = true;
    this.#instrument(env, process);
    const job = (process.job = await env.start());
    job.events.subscribe({ complete: () => (process.ended = true) });
  }

  #instrument(env: TestEnvironment, { simulation, calls, watches }: Process): void {
    for (const node of builderOf(env).nodes) {
      const { logic, kind } = node;
      const watched: typeof logic = (host) => {
        const operator = logic(host);
        if (operator instanceof AsyncOperator) holdCalls(operator, host.name, calls, simulation);
        if (/process/i.test(kind)) watches.push(new LeakWatch(host as OperatorRunner));
        return operator;
      };
      Object.assign(node, { logic: watched });
    }
  }

  #sink(): Sink<unknown> {
    const { output } = this;
    return {
      name: 'output',
      guarantee: 'exactly-once',
      parallel: false,
      createWriter: (ctx) => {
        output.length = (ctx.restoredState[0] as number | undefined) ?? 0;
        return {
          write: (record) => {
            const value = detached(record);
            output.push(value);
            this.#log.push(() => `  -> ${describeEntry(value)}`);
          },
          snapshotState: () => output.length,
        };
      },
    };
  }

  async #make([kind, pick, count]: Move): Promise<void> {
    const { simulation, calls, job } = this.#process;
    if (kind === 'checkpoint') {
      this.#log.push(() => 'checkpoint');
      // Not awaited: it may have to wait for later moves. If it fails, so does the job.
      job!.checkpoint().catch(() => {});
      await this.#settle();
    } else if (kind === 'crash') {
      this.#log.push(() => 'crash, and restart from the last checkpoint, if any');
      await job!.cancel();
      simulation.job!.check();
      await this.#boot(simulation.clock.now());
    } else if (kind === 'complete') {
      for (let left = count; left > 0 && calls.length > 0; left--)
        await this.#complete(pick % calls.length);
    } else {
      const feed = this.#feeds[pick % this.#feeds.length]!;
      for (let left = count; left > 0 && feed.open; left--) {
        this.#log.push(feed.release());
        if (kind === 'feed') await this.#settle();
      }
    }
  }

  async #finish(): Promise<void> {
    const process = this.#process;
    const { simulation, calls, job } = process;
    const { clock } = simulation;
    await this.#settle();
    for (let waits = 0; !process.ended;) {
      const feed = this.#feeds.find(({ open }) => open);
      if (calls.length > 0) await this.#complete(0);
      else if (feed) {
        this.#log.push(feed.release());
        await this.#settle();
      } else if (clock.next < Infinity && waits++ < MOST_WAITS) {
        const time = clock.next;
        this.#log.push(() => `the clock reaches ${time}`);
        await simulation.runUntil(time);
      } else await job!.result;
    }
    simulation.job!.check();
  }

  async #complete(index: number): Promise<void> {
    const call = this.#process.calls.splice(index, 1)[0]!;
    this.#log.push(() => `${call.operator} completes for ${describeEntry(call.input)}`);
    await call.release();
    await this.#settle();
  }

  async #settle(): Promise<void> {
    const { simulation, watches } = this.#process;
    await simulation.settle();
    if (this.#subject.leaks) for (const watch of watches) watch.checkTimers();
  }
}

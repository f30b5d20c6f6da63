import {
  StreamEnvironment,
  toMillis,
  type Duration,
  type EnvironmentOptions,
  type DataStream,
  type Source,
  type SourceOptions,
  type RunOptions,
} from 'tidemark';
import { builderOf, shareKernels, type JobRunner, type Plan } from '#engine';
import { memoryStorage } from './memory-storage.ts';
import { Simulation } from './simulation.ts';
import { applyStrictness } from './strict/strictness.ts';
import type { TestClock } from './test-clock.ts';
import { TestJobRunner, type TestJob } from './test-job.ts';
import { addedTo } from './test-source.ts';

/** The options of a `StreamEnvironment`, less the clock. Logging is off unless a logger is given. */
export type TestEnvironmentOptions = Omit<EnvironmentOptions, 'clock'> & {
  /**
   * How long, in real time, a job may do nothing while the test waits for its result, start or
   * checkpoint, before that wait rejects with `JOB_STUCK`. Raise it for slow servers. Default: 2 s.
   */
  readonly patience?: Duration;
  /**
   * Whether to fail on what one thread forgives: state, or a record that crosses subtasks, which
   * the codec refuses; a change to a shared record, or to a broadcast value from the read-only side;
   * a process function's context used after its call; broadcast state that differs between
   * subtasks. Default: true.
   */
  readonly strict?: boolean;
};

/** Timers that set each other beyond this are taken to do so for ever. */
const MAX_TIMER_CHAIN = 500_000;

/**
 * The production engine on a fake clock that starts at 0. Without `checkpoints`, each job keeps
 * them in memory and takes one only when asked.
 *
 * A test moves the job in steps, such as `source.emit` and `clock.advance`. Each must be awaited,
 * runs the job until it is quiet, and rejects if the job fails. Environments share nothing and
 * patch no globals, so tests can run concurrently, under any runner.
 */
export class TestEnvironment extends StreamEnvironment {
  declare readonly clock: TestClock;
  readonly #simulation: Simulation;
  readonly #inMemory: boolean;
  readonly #strict: boolean;

  constructor(options: TestEnvironmentOptions = {}) {
    const simulation = new Simulation();
    const { patience, strict, ...production } = options;
    if (patience !== undefined) simulation.patience = toMillis(patience, 'patience', 'positive');
    super({ logger: false, ...production, clock: simulation.clock });
    this.#simulation = simulation;
    this.#strict = strict !== false;
    this.#inMemory = options.checkpoints === undefined;
    builderOf(this).createJob = (plan) => this.#createJob(plan);
  }

  /** @internal */
  override addSource<T, P = unknown>(
    source: Source<T, P>,
    options?: SourceOptions<T>,
  ): DataStream<T> {
    const stream = super.addSource(source, options);
    addedTo.set(source, this.#simulation);
    return stream;
  }

  /** Starts the job, and runs it until it is quiet. */
  override async start(options?: RunOptions): Promise<TestJob> {
    const job = (await super.start(options)) as TestJob;
    await this.#simulation.settle();
    return job;
  }

  /** Runs the job until it is quiet, such as after the test has settled a promise that it waits for. */
  settle(): Promise<void> {
    return this.#simulation.step('env.settle()');
  }

  #createJob(plan: Plan): JobRunner {
    const settings = {
      ...builderOf(this).settings,
      ...(this.#inMemory && { checkpointing: true, storage: memoryStorage() }),
      executor: this.#simulation.executor,
      maxTimerChain: MAX_TIMER_CHAIN,
      specialize: shareKernels,
      random: () => 0.5,
      ...this.#simulation.overrides,
    };
    const run = this.#strict ? applyStrictness(plan, settings) : ([plan, settings] as const);
    const job = new TestJobRunner(...run, this.#simulation, !this.#inMemory);
    this.#simulation.job = job;
    return job;
  }
}

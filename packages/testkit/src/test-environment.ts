import { StreamEnvironment, type EnvironmentOptions, type RunOptions } from 'tidemark';
import { builderOf, shareKernels, type JobRunner, type Plan } from '#engine';
import { memoryStorage } from './memory-storage.ts';
import { FakeClock, type TestClock } from './test-clock.ts';
import { TestExecutor } from './test-executor.ts';
import { TestJobRunner, type TestJob } from './test-job.ts';

/** The options of a `StreamEnvironment`, less the clock. Logging is off unless a logger is given. */
export type TestEnvironmentOptions = Omit<EnvironmentOptions, 'clock'>;

const environments = new WeakMap<object, TestEnvironment>();

/**
 * The production engine on a fake clock that starts at 0. Without `checkpoints`, each job keeps
 * them in memory and takes one only when asked.
 */
export class TestEnvironment extends StreamEnvironment {
  declare readonly clock: TestClock;
  readonly #executor = new TestExecutor();
  readonly #clock: FakeClock;
  readonly #inMemory: boolean;
  #job: TestJobRunner | undefined;

  constructor(options: TestEnvironmentOptions = {}) {
    const clock = new FakeClock(async () => {
      await this.#executor.quiet();
      this.#job?.check();
    });
    super({ logger: false, ...options, clock });
    this.#clock = clock;
    this.#inMemory = options.checkpoints === undefined;
    environments.set(clock, this);
    builderOf(this).createJob = (plan) => this.#createJob(plan);
  }

  /** Starts the job, and runs it until it is quiet. */
  override async start(options?: RunOptions): Promise<TestJob> {
    const job = (await super.start(options)) as TestJob;
    await this.settle();
    return job;
  }

  /** Runs the job until it is quiet, such as after the test has settled a promise that it waits for. */
  settle(): Promise<void> {
    return this.#clock.runUntil(this.#clock.now());
  }

  #createJob(plan: Plan): JobRunner {
    const settings = {
      ...builderOf(this).settings,
      ...(this.#inMemory && { checkpointing: true, storage: memoryStorage() }),
      executor: this.#executor,
      specialize: shareKernels,
      random: () => 0.5,
    };
    return (this.#job = new TestJobRunner(plan, settings, () => this.settle()));
  }
}

/** The test environment that a source or sink runs in, if it is one. */
export function environmentOf(ctx: { clock: object }): TestEnvironment | undefined {
  return environments.get(ctx.clock);
}

import {
  TidemarkError,
  type CheckpointInfo,
  type Job,
  type JobResult,
  type StopOptions,
} from 'tidemark';
import { deferred, JobRunner, type Deferred, type JobSettings, type Plan } from '#engine';

/** A job under test. Each of its methods is a step: it runs the job until that is quiet. */
export interface TestJob extends Job {
  /** Drops all memory. The job restores its last checkpoint, or starts afresh, and sources replay. */
  crash(): Promise<void>;
}

const CRASH = 'SIMULATED_CRASH';

export class TestJobRunner extends JobRunner implements TestJob {
  readonly #settle: () => Promise<void>;
  readonly #ended = deferred();
  #failure: TidemarkError | undefined;
  #restarted: Deferred | undefined;

  constructor(plan: Plan, settings: JobSettings, settle: () => Promise<void>) {
    super(plan, settings);
    this.#settle = settle;
    this.events.subscribe({
      next: (event) => {
        if (event.type === 'failed') this.#failure = event.error;
        if (event.type === 'started') this.#restarted?.resolve();
      },
      complete: () => this.#ended.resolve(),
    });
  }

  /** Throws the job's failure, if it has failed. */
  check(): void {
    if (this.#failure) throw this.#failure;
  }

  async crash(): Promise<void> {
    await this.#settle();
    this.#restarted = deferred();
    this.attempt?.failed(new TidemarkError(CRASH, 'The test crashed the job.'));
    await Promise.race([this.#restarted.promise, this.#ended.promise]);
    await this.#settle();
  }

  override checkpoint(): Promise<CheckpointInfo> {
    return this.#step(super.checkpoint());
  }

  override stop(options?: StopOptions): Promise<JobResult> {
    return this.#step(super.stop(options));
  }

  protected override restartDelay(error: TidemarkError): number | undefined {
    return error.code === CRASH ? 0 : super.restartDelay(error);
  }

  async #step<R>(action: Promise<R>): Promise<R> {
    const result = await action;
    await this.#settle();
    return result;
  }
}

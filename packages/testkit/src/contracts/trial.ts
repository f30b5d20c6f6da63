import { setTimeout } from 'node:timers/promises';
import { StreamEnvironment, type Job, type JobResult } from 'tidemark';
import { deferred, settlesWithin } from '#engine';
import { memoryStorage } from '../memory-storage.ts';

interface Timing {
  readonly timeout: number;
  readonly quietPeriod: number;
}

/**
 * Runs jobs on the real clock, one after another, each restoring from the last checkpoint of those
 * before. Every wait has a limit, and ends at once with the failure of the running job.
 */
export class Trial {
  /** Makes the next checkpoint fail after the sinks have prepared their commits. */
  refuseCheckpoints = false;
  readonly #timing: Timing;
  readonly #storage = memoryStorage();
  readonly #abandoned = new AbortController();
  readonly #over = deferred();
  #job: Job | undefined;
  #failure: { error: unknown } | undefined;

  constructor(timing: Timing) {
    this.#timing = timing;
  }

  /** Resolves when the trial is over, so that nothing goes on waiting for a broken connector. */
  get over(): Promise<void> {
    return this.#over.promise;
  }

  async start(
    options: { parallelism: number; checkpoints?: boolean },
    build: (env: StreamEnvironment) => unknown,
  ): Promise<void> {
    const { parallelism, checkpoints = true } = options;
    const write = async (id: number, parts: readonly Uint8Array[]) => {
      if (this.refuseCheckpoints) throw new Error('The trial crashed the job.');
      await this.#storage.write(id, parts);
    };
    const env = new StreamEnvironment({
      parallelism,
      logger: false,
      restart: { strategy: 'none' },
      ...(checkpoints && { checkpoints: { storage: { ...this.#storage, write }, interval: '1d' } }),
    });
    build(env);
    this.#failure = undefined;
    this.#job = await this.within(
      env.start({ signal: this.#abandoned.signal }),
      'The job had not started',
    );
    this.#job.result.catch((error: unknown) => (this.#failure = { error }));
  }

  async checkpoint(): Promise<void> {
    await this.within(this.#job!.checkpoint(), 'A checkpoint was not complete');
  }

  /** Drops the job with no last checkpoint, as a crash does. */
  async cancel(): Promise<void> {
    await this.within(this.#job!.cancel(), 'The job was cancelled, but had not closed');
  }

  stop(): Promise<JobResult> {
    return this.within(this.#job!.stop(), 'The job was stopped, but had not closed');
  }

  finish(): Promise<JobResult> {
    return this.within(this.#job!.result, 'The job had not finished');
  }

  async within<R>(promise: Promise<R>, complaint: string): Promise<R> {
    if (await settlesWithin(promise, this.#timing.timeout)) return promise;
    throw this.#late(complaint);
  }

  async until(condition: () => boolean | Promise<boolean>, complaint: () => string): Promise<void> {
    const deadline = performance.now() + this.#timing.timeout;
    while (!(await condition())) {
      if (this.#failure) throw this.#failure.error;
      if (performance.now() > deadline) throw this.#late(complaint());
      await setTimeout(1);
    }
  }

  /** Gives what must not happen the time to happen. */
  async watch(): Promise<void> {
    await setTimeout(this.#timing.quietPeriod);
    if (this.#failure) throw this.#failure.error;
  }

  async abandon(): Promise<void> {
    this.#abandoned.abort();
    this.#over.resolve();
    if (this.#job) await settlesWithin(this.#job.cancel(), this.#timing.timeout);
  }

  #late(complaint: string): Error {
    return new Error(`${complaint} after ${this.#timing.timeout} ms.`);
  }
}

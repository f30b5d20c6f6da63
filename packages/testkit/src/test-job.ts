import {
  TidemarkError,
  type CheckpointInfo,
  type Job,
  type JobResult,
  type StopOptions,
} from 'tidemark';
import {
  deferred,
  describeOperator,
  JobRunner,
  LocalDeployment,
  mistake,
  type Deferred,
  type JobSettings,
  type Plan,
} from '#engine';
import type { Simulated, Simulation } from './simulation.ts';

/**
 * A job under test. `checkpoint`, `stop` and `crash` are steps: they run the job until it is quiet.
 * They and `result` reject with `JOB_STUCK` if they wait for something that nothing will bring.
 */
export interface TestJob extends Job {
  /** Drops all state. The job restores its last checkpoint, or starts afresh, and sources replay. */
  crash(): Promise<void>;
}

const CRASH = 'SIMULATED_CRASH';

export class TestJobRunner extends JobRunner implements TestJob, Simulated {
  readonly #simulation: Simulation;
  readonly #ended = deferred();
  /** Notices about recovery, held back until the test shows that it cares. */
  #caveats: Parameters<JobRunner['warn']>[] | undefined;
  #failure: TidemarkError | undefined;
  #restarted: Deferred | undefined;
  #result: Promise<JobResult> | undefined;

  /** `asked` says whether the test asked for checkpoints. */
  constructor(plan: Plan, settings: JobSettings, simulation: Simulation, asked: boolean) {
    super(plan, settings);
    this.#simulation = simulation;
    this.#caveats = asked ? undefined : [];
    this.events.subscribe({
      next: (event) => {
        if (event.type === 'failed') this.#failure = event.error;
        if (event.type === 'started') this.#restarted?.resolve();
      },
      complete: () => this.#ended.resolve(),
    });
  }

  override get result(): Promise<JobResult> {
    // A subscriber only listens, and may well do so for as long as the test lasts.
    if (this.plan.operators.at(-1)!.node.name === 'toObservable') return super.result;
    return (this.#result ??= this.#unlessStuck(super.result, 'The job cannot finish', () => {
      this.#result = undefined;
    }));
  }

  get emitted(): number {
    return this.#runners().reduce((sum, { counts }) => sum + counts.emitted, 0);
  }

  get takingCheckpoint(): boolean {
    return this.attempt?.coordinator.busy ?? false;
  }

  check(): void {
    if (this.#failure) throw this.#failure;
  }

  fail(error: TidemarkError): void {
    this.attempt?.failed(error);
  }

  override launch(signal: AbortSignal | undefined): Promise<void> {
    return this.#unlessStuck(super.launch(signal), 'The job cannot start');
  }

  crash(): Promise<void> {
    return this.#simulation.steps.track('job.crash()', this.#crash());
  }

  override checkpoint(): Promise<CheckpointInfo> {
    this.#releaseCaveats();
    return this.#step(this.#unlessStuck(super.checkpoint(), 'The checkpoint cannot complete'));
  }

  override savepoint(path: string): Promise<CheckpointInfo> {
    this.#releaseCaveats();
    return this.#unlessStuck(super.savepoint(path), 'The savepoint cannot complete');
  }

  override stop(options?: StopOptions): Promise<JobResult> {
    return this.#step(super.stop(options));
  }

  override warn(code: Uppercase<string>, message: string, operator?: number): void {
    const caveat = this.plan.operators[operator ?? -1]?.node.checkpointCaveat;
    if (this.#caveats && caveat?.code === code) this.#caveats.push([code, message, operator]);
    else super.warn(code, message, operator);
  }

  protected override restartDelay(error: TidemarkError): number | undefined {
    return error.code === CRASH ? 0 : super.restartDelay(error);
  }

  async #crash(): Promise<void> {
    this.#releaseCaveats();
    await this.#simulation.settle();
    this.#restarted = deferred();
    this.fail(new TidemarkError(CRASH, 'The test crashed the job.'));
    const back = Promise.race([this.#restarted.promise, this.#ended.promise]);
    await this.#step(this.#unlessStuck(back, 'The job cannot restart'));
  }

  async #step<R>(action: Promise<R>): Promise<R> {
    const result = await action;
    await this.#simulation.settle();
    return result;
  }

  #releaseCaveats(): void {
    for (const caveat of this.#caveats ?? []) super.warn(...caveat);
    this.#caveats = undefined;
  }

  #runners() {
    const deployment = this.attempt?.deployment;
    return deployment instanceof LocalDeployment
      ? deployment.tasks.flatMap(({ runners }) => runners)
      : [];
  }

  #unlessStuck<R>(promise: Promise<R>, problem: string, onStuck?: () => void): Promise<R> {
    const { patience } = this.#simulation;
    return this.#simulation.unlessStuck(promise, () => {
      onStuck?.();
      const message = `${problem}: nothing has happened for ${patience} ms of real time. ${this.#explainWait()} If it waits for slow real I/O, raise the option patience.`;
      return mistake('JOB_STUCK', message);
    });
  }

  #explainWait(): string {
    const { clock } = this.#simulation;
    const time =
      clock.next < Infinity
        ? ` The fake clock moves only by env.clock.advance, and its next action is due in ${clock.next - clock.now()} ms.`
        : '';
    const unfinished = new Set(this.#runners().flatMap((it) => (it.finished ? [] : it.planned)));
    const first = this.plan.operators.find((operator) => unfinished.has(operator));
    const promise = 'Look for an open, a sink or an asynchronous call whose promise never settles.';
    if (!first || !this.attempt?.running || this.takingCheckpoint) return promise + time;
    const name = describeOperator(first.node);
    return first.incoming.length === 0
      ? `Source ${name} has not ended. Call end() on a test source, or stop the job.${time}`
      : `Operator ${name} has not finished. ${promise}${time}`;
  }
}

import { deferred, type Deferred } from '../../collections/deferred.ts';
import { internalError, TidemarkError } from '../../errors/error.ts';
import { describeOperator } from '../../errors/operator-error.ts';
import { STALL_TIMEOUT } from '../../operators/operator.ts';
import type { Archive, Found } from '../checkpoint/archive.ts';
import type { SubtaskSnapshot } from '../checkpoint/checkpoint.ts';
import {
  Coordinator,
  type CheckpointInfo,
  type Coordinated,
  type CoordinatorSettings,
} from '../checkpoint/coordinator.ts';
import { matchState, stillToDrop } from '../checkpoint/restore.ts';
import type { Deployment, Placement, Supervisor, TaskSettings } from '../deployment.ts';
import { unneededOperators, type Plan } from '../plan.ts';
import { AlignmentGroups } from './alignment-groups.ts';
import type { JobResult } from './job.ts';
import { explainStall } from './stall.ts';

/** A request to stop, with its default filled in. */
export interface StopRequest {
  readonly drain: boolean;
  readonly savepoint: string | undefined;
}

/** The job that an attempt belongs to. */
export interface AttemptOwner {
  readonly plan: Plan;
  readonly settings: TaskSettings & CoordinatorSettings & { readonly place: Placement };
  readonly archive: Archive;
  readonly stopRequested: Promise<StopRequest>;
  started(restoredFrom: string | undefined): void;
  warn(code: Uppercase<string>, message: string, operator?: number): void;
  /** `progress` says whether a source has moved on since the attempt began. */
  checkpointed(info: CheckpointInfo, progress: boolean): void;
}

/** One run of a job's tasks, from a start or restart until they end or one of them fails. */
export class Attempt implements Supervisor, Coordinated {
  readonly plan: Plan;
  readonly settings: AttemptOwner['settings'];
  readonly archive: Archive;
  readonly deployment: Deployment;
  readonly coordinator: Coordinator;
  /** Whether the operators have started and not yet been told to end. */
  running = false;
  readonly #owner: AttemptOwner;
  readonly #restoredFrom: string | undefined;
  readonly #unfinished = new Set<string>();
  readonly #allFinished = deferred();
  readonly #alignment = new AlignmentGroups();
  readonly #satisfied = new Set<number>();
  readonly #waiting = new Set<Deferred<never>>();
  #outcome: TidemarkError | JobResult | undefined;
  #progress = false;

  constructor(owner: AttemptOwner, found: Found | undefined) {
    const { plan, settings } = owner;
    this.#owner = owner;
    this.#restoredFrom = found?.name;
    this.plan = plan;
    this.settings = settings;
    this.archive = owner.archive;
    for (const { index, parallelism } of plan.operators) {
      for (let subtask = 0; subtask < parallelism; subtask++)
        this.#unfinished.add(`${index}:${subtask}`);
    }
    const restored = found ? matchState(found.checkpoint, plan, settings) : [];
    this.coordinator = new Coordinator(this);
    const dropState = found ? stillToDrop(found.checkpoint, settings.dropState) : [];
    this.deployment = settings.place({
      plan,
      settings: { ...settings, dropState },
      restored,
      supervisor: this,
    });
  }

  /** Resolves, with the result or the error, once everything is closed. */
  async run(): Promise<JobResult | TidemarkError> {
    try {
      this.#end(await this.#work());
    } catch (error) {
      this.#end(error instanceof TidemarkError ? error : internalError('The job failed', error));
    }
    await Promise.all([this.coordinator.close(), this.deployment.close()]);
    return this.#outcome!;
  }

  cancel(): void {
    this.#end({ status: 'cancelled' });
  }

  failed(error: TidemarkError): void {
    this.#end(error);
  }

  failedToClose(error: TidemarkError): void {
    const outcome = this.#outcome!;
    if (outcome instanceof TidemarkError || outcome.status === 'cancelled') {
      this.#owner.warn('CLOSE_FAILED', error.message);
    } else {
      // A `close` that throws fails a clean run, but all work is committed and a restart would add nothing.
      this.#outcome = new TidemarkError(error.code, error.message, {
        cause: error.cause,
        operator: error.operator,
        retryable: false,
      });
    }
  }

  warn(operator: number, code: Uppercase<string>, message: string): void {
    this.#owner.warn(code, message, operator);
  }

  finished(operator: number, subtask: number): void {
    this.#unfinished.delete(`${operator}:${subtask}`);
    if (this.#unfinished.size === 0) this.#allFinished.resolve();
  }

  satisfied(operator: number): void {
    this.deployment.abandon(unneededOperators(this.plan, this.#satisfied.add(operator)));
  }

  acknowledge(
    barrier: number,
    operator: number,
    subtask: number,
    snapshot: SubtaskSnapshot | undefined,
  ): void {
    this.coordinator.acknowledge(barrier, operator, subtask, snapshot);
  }

  stalled(operator: number): void {
    const stalled = this.plan.operators[operator]!;
    void this.deployment.inspect().then((statuses) => {
      const cause = explainStall(stalled, statuses);
      if (!cause) return;
      const message = `Event time at operator ${describeOperator(stalled.node)} has not moved for ${STALL_TIMEOUT / 1000} s. ${cause.explanation}`;
      // Filed under the input, so that the operators behind one silent input share one warning.
      this.warn(cause.origin.index, 'WATERMARK_STALLED', message);
    });
  }

  reportWatermark(group: string, member: string, watermark: number): void {
    const lowest = this.#alignment.report(group, member, watermark);
    if (lowest !== undefined) this.deployment.align(group, lowest);
  }

  advanced(): void {
    this.#progress = true;
  }

  requestCheckpoint(): void {
    this.coordinator.request();
  }

  checkpointed(info: CheckpointInfo): void {
    this.#owner.checkpointed(info, this.#progress);
  }

  // Not Promise.race against one lasting promise, which would keep every loser alive.
  unlessEnded<R>(promise: Promise<R>): Promise<R> {
    if (this.#outcome) return Promise.reject(this.#interruption());
    const ended = deferred<never>();
    this.#waiting.add(ended);
    return Promise.race([ended.promise, promise]).finally(() => this.#waiting.delete(ended));
  }

  async #work(): Promise<JobResult> {
    const { deployment, coordinator } = this;
    await this.unlessEnded(deployment.open());
    if (this.#outcome) throw this.#interruption();
    deployment.start();
    coordinator.start();
    this.running = true;
    this.#owner.started(this.#restoredFrom);
    const stop = await this.unlessEnded(
      Promise.race([this.#allFinished.promise, this.#owner.stopRequested]),
    );
    if (stop?.drain) {
      deployment.drain();
      await this.unlessEnded(this.#allFinished.promise);
    }
    await coordinator.take({ last: true, savepoint: stop?.savepoint });
    return { status: stop ? 'stopped' : 'finished' };
  }

  #end(outcome: TidemarkError | JobResult): void {
    if (this.#outcome) return;
    this.#outcome = outcome;
    this.running = false;
    this.deployment.halt();
    for (const waiting of this.#waiting) waiting.reject(this.#interruption());
  }

  #interruption(): TidemarkError {
    return this.#outcome instanceof TidemarkError ? this.#outcome : notRunning();
  }
}

export function notRunning(): TidemarkError {
  return new TidemarkError('JOB_NOT_RUNNING', 'The job has ended, or is between two restarts.');
}

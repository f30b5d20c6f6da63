import { deferred, type Deferred } from '../../collections/deferred.ts';
import { TidemarkError } from '../../errors/error.ts';
import { describeOperator } from '../../errors/operator-error.ts';
import { scheduleAt, type Cancel } from '../../time/clock.ts';
import type { Deployment, TaskSettings } from '../deployment.ts';
import type { Plan } from '../plan.ts';
import type { Archive } from './archive.ts';
import type { CheckpointContents, SubtaskSnapshot } from './checkpoint.ts';
import { sourcesBehind } from './restore.ts';

/** A checkpoint that is complete. */
export interface CheckpointInfo {
  readonly id: number;
  /** Milliseconds from the barrier until the checkpoint was durable. */
  readonly duration: number;
  /** The size of its file. */
  readonly bytes: number;
}

export interface CoordinatorSettings {
  /** From the end of one periodic checkpoint to the start of the next. None if undefined. */
  readonly interval: number | undefined;
  readonly timeout: number;
}

/** The attempt that a coordinator works for. */
export interface Coordinated {
  readonly plan: Plan;
  readonly settings: TaskSettings & CoordinatorSettings;
  readonly archive: Archive;
  readonly deployment: Deployment;
  /** Follows a promise, but rejects as soon as the attempt has ended. */
  unlessEnded<R>(promise: Promise<R>): Promise<R>;
  failed(error: TidemarkError): void;
  checkpointed(info: CheckpointInfo): void;
}

interface Pending {
  readonly id: number;
  readonly snapshots: (SubtaskSnapshot | undefined)[][];
  /** For each operator, how many subtasks have yet to pass the barrier. */
  readonly missing: number[];
  readonly passed: Deferred;
}

/** Takes one attempt's checkpoints, one at a time. A checkpoint that fails, fails the attempt. */
export class Coordinator {
  readonly #job: Coordinated;
  #queue: Promise<unknown> = Promise.resolve();
  #pending: Pending | undefined;
  #untaken = 0;
  #requested = false;
  #ending = false;
  #cancelTimer: Cancel | undefined;

  constructor(job: Coordinated) {
    this.#job = job;
  }

  /** Whether a checkpoint is under way, or waiting to begin. */
  get busy(): boolean {
    return this.#untaken > 0;
  }

  start(): void {
    const { clock, interval } = this.#job.settings;
    this.#cancelTimer?.();
    if (interval === undefined || this.#ending) return;
    this.#cancelTimer = scheduleAt(clock, clock.now() + interval, () => this.request());
  }

  /** Has a checkpoint taken soon, unless one is already waiting to begin. */
  request(): void {
    if (this.#requested || this.#ending || !this.#job.settings.checkpointing) return;
    this.#requested = true;
    // Its failure has reached the attempt.
    this.take().catch(() => {});
  }

  /** Takes a checkpoint after those under way. After the `last`, no other is taken. */
  take(options: { last?: boolean; savepoint?: string | undefined } = {}): Promise<CheckpointInfo> {
    if (this.#ending) return this.#job.unlessEnded(new Promise(() => {}));
    this.#ending = options.last ?? false;
    const taken = this.#queue.then(() => this.#take(options.last ?? false, options.savepoint));
    const over = () => this.#untaken--;
    this.#untaken++;
    this.#queue = taken.then(over, over);
    return taken;
  }

  acknowledge(
    id: number,
    operator: number,
    subtask: number,
    snapshot: SubtaskSnapshot | undefined,
  ): void {
    const pending = this.#pending;
    if (pending?.id !== id) return;
    pending.snapshots[operator]![subtask] = snapshot;
    pending.missing[operator]!--;
    if (pending.missing.every((count) => count === 0)) pending.passed.resolve();
  }

  /** Waits for a write that is under way, so that a restart sees its result. */
  async close(): Promise<void> {
    this.#ending = true;
    this.#cancelTimer?.();
    await this.#queue;
  }

  async #take(last: boolean, savepoint: string | undefined): Promise<CheckpointInfo> {
    const job = this.#job;
    const { clock, checkpointing } = job.settings;
    this.#requested = false;
    this.#cancelTimer?.();
    const time = clock.now();
    const id = job.archive.nextId();
    const capture = checkpointing || savepoint !== undefined;
    const snapshots = await this.#passBarrier(id, capture, last);
    const saved = capture ? await this.#save(this.#assemble(id, time, snapshots)) : undefined;
    const info = { id, duration: clock.now() - time, bytes: saved?.bytes ?? 0 };
    const copying = savepoint === undefined ? undefined : saved!.copyTo(savepoint);
    // Output is committed only once some durable copy covers it.
    await (checkpointing ? copying?.catch(() => {}) : copying);
    await job.unlessEnded(Promise.resolve());
    await job.unlessEnded(job.deployment.complete(id));
    if (capture) job.checkpointed(info);
    this.start();
    await copying;
    return info;
  }

  async #passBarrier(id: number, capture: boolean, last: boolean): Promise<Pending['snapshots']> {
    const { plan, settings, deployment } = this.#job;
    const pending = (this.#pending = {
      id,
      snapshots: plan.operators.map(() => []),
      missing: plan.operators.map((operator) => operator.parallelism),
      passed: deferred(),
    });
    const deadline = settings.clock.now() + settings.timeout;
    const cancel = capture
      ? scheduleAt(settings.clock, deadline, () => this.#timeOut(pending))
      : undefined;
    try {
      deployment.trigger({ id, capture, last });
      await this.#job.unlessEnded(pending.passed.promise);
      return pending.snapshots;
    } finally {
      cancel?.();
      this.#pending = undefined;
    }
  }

  #assemble(id: number, time: number, snapshots: Pending['snapshots']): CheckpointContents {
    const { plan, settings } = this.#job;
    const operators = plan.operators.map((operator) => {
      const { kind, name, stateful } = operator.node;
      const sources = sourcesBehind(operator).map((source) => source.id);
      const subtasks = snapshots[operator.index] as SubtaskSnapshot[];
      return { id: operator.id, kind, name, stateful, sources, subtasks };
    });
    return { id, time, keyGroups: settings.keyGroups, operators };
  }

  async #save(checkpoint: CheckpointContents): ReturnType<Archive['save']> {
    try {
      return await this.#job.archive.save(checkpoint);
    } catch (error) {
      this.#job.failed(error as TidemarkError);
      throw error;
    }
  }

  #timeOut({ id, missing }: Pending): void {
    const { plan, settings } = this.#job;
    const { node } = plan.operators.find(({ index }) => missing[index]! > 0)!;
    const message = `Checkpoint ${id} had not passed operator ${describeOperator(node)} after ${settings.timeout} ms. Look for a sink or an asynchronous call there, or after it, that does not settle, or raise checkpoints.timeout.`;
    this.#job.failed(new TidemarkError('CHECKPOINT_TIMED_OUT', message));
  }
}

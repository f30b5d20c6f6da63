/** The line between a job's coordination and the place where its tasks run. */
import type { TidemarkError } from '../errors/error.ts';
import type { HistogramReading, MetricReading } from '../metrics/user-metrics.ts';
import type { Barrier, OperatorCounts } from '../operators/operator.ts';
import type { Specialize } from '../operators/specialize.ts';
import type { Clock } from '../time/clock.ts';
import type { SubtaskSnapshot } from './checkpoint/checkpoint.ts';
import type { Executor } from './executor.ts';
import type { Network } from './network.ts';
import type { Plan } from './plan.ts';

/** What every task of a job needs to know. */
export interface TaskSettings {
  readonly keyGroups: number;
  readonly maxKeys: number;
  /** Set by the testkit, where timers that set each other without end must fail and not hang. */
  readonly maxTimerChain?: number;
  readonly watermarkInterval: number;
  readonly checkpointing: boolean;
  /** Names of restored states to discard, each alone or as `uid/name`. */
  readonly dropState: readonly string[];
  readonly batchSize: number;
  /** Whether records are merged before an exchange where that changes no result. It pays between threads. */
  readonly preAggregate?: boolean;
  readonly clock: Clock;
  readonly executor: Executor;
  readonly specialize: Specialize;
  readonly createNetwork: () => Network;
}

/** The settings that are plain data. Another thread or process takes them in place of its own. */
export type SharedSettings = Pick<
  TaskSettings,
  'keyGroups' | 'maxKeys' | 'watermarkInterval' | 'checkpointing' | 'dropState' | 'batchSize'
>;

export function sharedSettings(settings: TaskSettings): SharedSettings {
  const { keyGroups, maxKeys, watermarkInterval, checkpointing, dropState, batchSize } = settings;
  return { keyGroups, maxKeys, watermarkInterval, checkpointing, dropState, batchSize };
}

/** For each operator of the plan, by index, what its subtasks stored. Missing if it starts empty. */
export type RestoredState = readonly (readonly SubtaskSnapshot[] | undefined)[];

/** How one subtask of an operator is doing. */
export interface SubtaskStatus {
  /** An index into the plan. */
  readonly operator: number;
  readonly subtask: number;
  /** The watermark that has come in, and the one that has gone out. Stateless steps keep neither. */
  readonly watermark: number;
  readonly emitted: number;
  readonly idle: boolean;
  readonly finished: boolean;
  readonly slowestSplit: string | undefined;
  /** Whether watermarks skip it. */
  readonly passive: boolean;
  /** Whether anything in it waits for a watermark. */
  readonly waiting: boolean;
  readonly recordsIn: number;
  readonly recordsOut: number;
  readonly counts: OperatorCounts;
  /** Milliseconds that its task has spent under backpressure. */
  readonly blockedTime: number;
  readonly keys: number;
  readonly timers: number;
  readonly checkpointBytes: number;
  readonly latency: HistogramReading | undefined;
  readonly custom: readonly MetricReading[];
}

/** What tasks tell the job. `operator` is an index into the plan. */
export interface Supervisor {
  failed(error: TidemarkError): void;
  failedToClose(error: TidemarkError): void;
  warn(operator: number, code: Uppercase<string>, message: string): void;
  /** One subtask of an operator has finished. */
  finished(operator: number, subtask: number): void;
  /** An operator wants no more input. */
  satisfied(operator: number): void;
  /** One subtask of an operator has passed a barrier. There is a snapshot if the barrier captures. */
  acknowledge(
    barrier: number,
    operator: number,
    subtask: number,
    snapshot: SubtaskSnapshot | undefined,
  ): void;
  /** The barrier that a source is about to acknowledge follows records that it has emitted. */
  advanced(): void;
  requestCheckpoint(): void;
  /** An operator has long waited for a watermark that does not move. */
  stalled(operator: number): void;
  /** A source subtask, one `member` of an alignment group, has come this far. */
  reportWatermark(group: string, member: string, watermark: number): void;
}

/** The tasks of one attempt to run a job. Every failure goes to the supervisor; no method rejects. */
export interface Deployment {
  /** Makes, restores and opens all operators. */
  open(): Promise<void>;
  start(): void;
  /** Sends a barrier from every source. */
  trigger(barrier: Barrier): void;
  /** Tells all operators that a checkpoint is durable, and waits until they have acted on it. */
  complete(id: number): Promise<void>;
  /** Ends every source as if its input were exhausted. */
  drain(): void;
  /** Stops the operators with these indexes, as far as that harms no other. */
  abandon(operators: ReadonlySet<number>): void;
  /** Tells the sources the lowest watermark of an alignment group. */
  align(group: string, lowest: number): void;
  /** Answers after `close` too, with the last figures. */
  inspect(): Promise<SubtaskStatus[]>;
  /** Sends a latency marker from every source. */
  markLatency(): void;
  /** Stops all work at once. */
  halt(): void;
  /** Halts, and closes every operator. */
  close(): Promise<void>;
}

export interface DeploymentRequest {
  readonly plan: Plan;
  readonly settings: TaskSettings;
  readonly restored: RestoredState;
  readonly supervisor: Supervisor;
}

/** Decides where tasks run. */
export type Placement = (request: DeploymentRequest) => Deployment;

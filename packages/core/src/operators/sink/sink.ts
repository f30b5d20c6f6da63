import type { ErrorCode } from '../../errors/error.ts';
import type { Metrics } from '../../metrics/user-metrics.ts';
import type { Clock } from '../../time/clock.ts';
import type { Guarantee } from '../source/source.ts';

/** The simplest sink. A returned promise is backpressure: the next call waits for it. */
export type SinkFunction<T> = (value: T) => unknown;

/**
 * Takes records out of a job. The object only describes the sink: every subtask of every start and
 * restart gets a writer of its own.
 *
 * `C` describes a prepared commit and `S` is a writer's state; checkpoints store both.
 */
export interface Sink<T, C = unknown, S = unknown> {
  /** Shown in errors, plans and metrics. */
  readonly name?: string;
  /** Default: `'at-least-once'`, which holds if `flush` waits for everything written. */
  readonly guarantee?: Guarantee;
  /** False gathers all records in one writer. Default: one writer for each subtask of the input. */
  readonly parallel?: boolean;
  /**
   * Says that it hands records to something that exists only in the thread that built the job, such
   * as an array or a response, so that it must run there and nowhere else. Default: false.
   */
  readonly local?: boolean;
  /** Called for each subtask, at each start and restart. */
  createWriter(ctx: SinkContext<S>): SinkWriter<T, C, S> | Promise<SinkWriter<T, C, S>>;
}

/**
 * Writes one subtask's records. Calls never overlap: each waits for the promise of the one before.
 * Only `close` can come while a call is pending, after a failure or a cancel.
 */
export interface SinkWriter<T, C = unknown, S = unknown> {
  /** Takes a record. A returned promise is backpressure. */
  write: (value: T, timestamp: number | undefined) => unknown;
  /** Sees each watermark, in order with the records. */
  writeWatermark?(watermark: number): unknown;
  /** Makes all writes durable: before each checkpoint, and with `last` when no more will come. */
  flush?(last: boolean): void | Promise<void>;
  /** First phase, after each flush: describes what to publish, or `undefined` for nothing. */
  prepareCommit?(): C | undefined | Promise<C | undefined>;
  /**
   * Second phase, once the checkpoint that holds `prepared` is complete; without checkpoints, at
   * the end of input. It must be idempotent, because a restore repeats it.
   */
  commit?(prepared: C): void | Promise<void>;
  /**
   * Discards what an earlier run wrote but no checkpoint covers. Called once, after the restored
   * commits and before the first write. A writer answers for the earlier subtasks whose index,
   * modulo the present parallelism, is its own.
   */
  recover?(): void | Promise<void>;
  /** State to store with the checkpoint, taken after `prepareCommit`. */
  snapshotState?(): S | undefined;
  /** Frees resources. Called once, however the job ends. */
  close?(): void | Promise<void>;
}

/** What a sink's writer is told when it is made. */
export interface SinkContext<S = unknown> {
  /** Aborts when the job fails, is cancelled or has ended. */
  readonly signal: AbortSignal;
  readonly subtaskIndex: number;
  readonly parallelism: number;
  /** The job's clock. */
  readonly clock: Clock;
  readonly metrics: Metrics;
  /** Whether the job takes checkpoints. */
  readonly checkpointing: boolean;
  /** Whether the job resumes from a checkpoint or savepoint that knows this sink. */
  readonly restored: boolean;
  /** The states of the earlier subtasks whose index, modulo `parallelism`, is this one's. */
  readonly restoredState: readonly S[];
  /** The states of all the earlier subtasks, for what no writer can judge from its own share. */
  readonly allRestoredState: readonly S[];
  /** Fails the job, for an error that arises between calls. */
  fail(this: void, error: unknown): void;
  /** Reports a problem that does not stop the job. Each code is reported once. */
  warn(this: void, code: ErrorCode, message: string): void;
}

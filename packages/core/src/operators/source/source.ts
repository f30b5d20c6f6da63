import type { ErrorCode } from '../../errors/error.ts';
import type { Metrics } from '../../metrics/user-metrics.ts';
import type { Clock } from '../../time/clock.ts';
import type { OutputTag } from '../output-tag.ts';

/**
 * What a source or sink promises about each record when the job recovers from a checkpoint. With
 * `'best-effort'`, a record may be lost and may be repeated.
 */
export type Guarantee = 'exactly-once' | 'at-least-once' | 'at-most-once' | 'best-effort';

/**
 * Feeds records into a job. The object only describes the source: `run` is called afresh for every
 * start and restart, so keep whatever changes inside it.
 *
 * `P` is the type of the read position that checkpoints store.
 */
export interface Source<T, P = unknown> {
  /** Shown in errors, plans and metrics. */
  readonly name?: string;
  /** A source that resumes from its position says so here. Default: `'at-most-once'`. */
  readonly guarantee?: Guarantee;
  /** Runs once for each subtask, which share out the splits. Default: one subtask. */
  readonly parallel?: boolean;
  /**
   * Says that it reads something that exists only in the thread that built the job, such as a
   * queue or stdin, so that it must run there and nowhere else. Default: false.
   */
  readonly local?: boolean;
  /**
   * Produces the records; the stream ends when it returns, and the job fails if it throws. Code
   * between two awaits is atomic with respect to checkpoints, so collect a record and move the
   * position with no await in between. Return promptly once `ctx.signal` aborts.
   */
  run(ctx: SourceContext<T, P>): void | Promise<void>;
  /**
   * For a local source, which holds things from one restart to the next: the job is over for good,
   * even if `run` was never called. `failure` is the job's error, if it failed.
   */
  jobEnded?(failure: Error | undefined): void;
}

/** Where a source, or one split of it, puts records and watermarks. */
export interface SourceOutput<T, P = unknown> {
  /**
   * Where to resume: plain data, stored with every checkpoint. It starts as the restored position,
   * or `undefined` on a fresh start.
   */
  position: P | undefined;
  /** Emits a record. As with Node's `write`, false asks for `await ready()` before the next one. */
  collect(this: void, value: T): boolean;
  /** Emits a record with its event time, in milliseconds. Returns the same as `collect`. */
  collectWithTimestamp(this: void, value: T, timestamp: number): boolean;
  /** Declares that no more records at or before this time are expected. */
  emitWatermark(this: void, watermark: number): void;
  /** Stops holding back event time, until the next record or watermark. */
  markAsTemporarilyIdle(this: void): void;
  /**
   * Resolves when the job can take more records, or when the signal aborts. Never rejects. A split's
   * also waits while alignment holds it back, so a source that reads its splits one after another
   * must await that of its context.
   */
  ready(this: void): Promise<void>;
}

/** A part of a source, such as a file or a partition, with its own position and watermark. */
export interface SourceSplit<T, P = unknown> extends SourceOutput<T, P> {
  readonly id: string;
  /** Stops holding back event time for good. The position is kept, until `forgetSplit`. */
  finish(this: void): void;
}

/** What a running source can do. Once the signal has aborted, further output is ignored. */
export interface SourceContext<T, P = unknown> extends SourceOutput<T, P> {
  /** Aborts when no more records are wanted: on `take`, stop, cancel, failure and the job's end. */
  readonly signal: AbortSignal;
  readonly subtaskIndex: number;
  readonly parallelism: number;
  /** The job's clock, for polling and retries that tests can drive. */
  readonly clock: Clock;
  readonly metrics: Metrics;
  /** Whether the job takes checkpoints. */
  readonly checkpointing: boolean;
  /** Whether the source was added with a watermark strategy, so that unread splits hold back time. */
  readonly hasWatermarks: boolean;
  /** The position of every split in the restored checkpoint, whichever subtask read it. */
  readonly restoredSplits: ReadonlyMap<string, P | undefined>;
  /**
   * Opens a split, at its restored position if it has one. Event time is the minimum over the open
   * splits, so open all that are known before emitting. Subtasks may share out splits by any rule
   * that gives each to exactly one of them, such as `ownsSplit`. With `backlog`, the split's records
   * are all there already, as in a file, so it never times out as idle while it waits to be read.
   */
  split(this: void, id: string, options?: { readonly backlog?: boolean }): SourceSplit<T, P>;
  /** Whether a hash of the id assigns the split to this subtask. */
  ownsSplit(this: void, id: string): boolean;
  /** Finishes a split, if it is open, and drops its position. */
  forgetSplit(this: void, id: string): void;
  /** Emits a record to a side output. */
  output<S>(this: void, tag: OutputTag<S>, value: S): void;
  /**
   * Calls `listener` at each checkpoint, just before the positions are stored. A function that it
   * returns is called once that checkpoint, or a later one, is complete: acknowledge messages there.
   * A job without checkpoints does this once, when it finishes or is stopped.
   */
  onCheckpoint(this: void, listener: () => void | (() => void | Promise<void>)): void;
  /** Asks for a checkpoint now, such as when too many messages await acknowledgement. */
  requestCheckpoint(this: void): void;
  /** Calls `listener` when the job stops in good order, just before the signal aborts: emit what is held. */
  onStop(this: void, listener: () => void): void;
  /** Registers clean-up for what must outlive `run`. It runs once, after the last checkpoint. */
  onClose(this: void, cleanUp: () => void | Promise<void>): void;
  /** Says how much of this subtask's input has been read, in any unit, if its size is known. */
  reportProgress(this: void, done: number, total: number): void;
  /** Counts a record that could not be read and was skipped or sent to a side output. */
  countBadRecord(this: void): void;
  /** Reports a problem that does not stop the job. Each code is reported once. */
  warn(this: void, code: ErrorCode, message: string): void;
}

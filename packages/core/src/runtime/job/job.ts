import type { Observable } from 'rxjs';
import type { ErrorCode, TidemarkError } from '../../errors/error.ts';
import type { CheckpointInfo } from '../checkpoint/coordinator.ts';
import type { JobMetrics } from '../metrics/job-metrics.ts';

/** How a job ended, if it did not fail. */
export interface JobResult {
  readonly status: 'finished' | 'stopped' | 'cancelled';
}

/** What happened, without its time. Later releases may add types. */
export type JobHappening =
  | { readonly type: 'started'; readonly restoredFrom: string | undefined }
  | { readonly type: 'warning'; readonly code: ErrorCode; readonly message: string }
  | ({ readonly type: 'checkpoint' } & CheckpointInfo)
  | { readonly type: 'restarting'; readonly error: TidemarkError; readonly delay: number }
  | { readonly type: 'failed'; readonly error: TidemarkError }
  | { readonly type: JobResult['status'] };

/** Something that happened to a job, and when by the job's clock. */
export type JobEvent = JobHappening & { readonly time: number };

/** How to stop a job. */
export interface StopOptions {
  /**
   * Ends the input for good: event-time timers and open windows fire, and the job cannot be resumed.
   * Default: true, unless a checkpoint or savepoint will keep them for later.
   */
  readonly drain?: boolean;
  /** The path of a new file to store the final state in. */
  readonly savepoint?: string;
}

/** A running job. */
export interface Job {
  /** Settles once everything is closed. Rejects if the job fails or its abort signal fires. */
  readonly result: Promise<JobResult>;
  /** Replays the last hundred events, goes on live, and completes when the job has ended. */
  readonly events: Observable<JobEvent>;
  /** A reading at once, then one each second by the job's clock, and a last one when the job has ended. */
  readonly metrics: Observable<JobMetrics>;
  /** One reading, also after the job has ended. */
  readMetrics(): Promise<JobMetrics>;
  /** Stops the sources, lets what they have emitted reach the sinks, commits it, and waits for the end. */
  stop(options?: StopOptions): Promise<JobResult>;
  /** Stops at once, dropping records under way, and waits until everything is closed. Never rejects. */
  cancel(): Promise<void>;
  /** Takes a checkpoint now, and waits until sinks have committed it. */
  checkpoint(): Promise<CheckpointInfo>;
  /** Stores the job's state in a new file, for the option `fromSavepoint`. The job goes on. */
  savepoint(path: string): Promise<CheckpointInfo>;
}

/** Where warnings and notices go. `console` is one. */
export interface Logger {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

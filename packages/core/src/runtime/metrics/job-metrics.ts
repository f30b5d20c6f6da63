import type { HistogramReading, MetricReading } from '../../metrics/user-metrics.ts';
import type { CheckpointInfo } from '../checkpoint/coordinator.ts';

/** How a job is doing at one moment. Times are in milliseconds. */
export interface JobMetrics {
  /** By the job's clock. */
  readonly time: number;
  readonly status:
    | 'starting'
    | 'running'
    | 'restarting'
    | 'finished'
    | 'stopped'
    | 'cancelled'
    | 'failed';
  readonly restarts: number;
  /** How many checkpoints have completed, and the last of them. */
  readonly checkpoints: number;
  readonly lastCheckpoint: CheckpointInfo | undefined;
  /** Each after its inputs. */
  readonly operators: readonly OperatorMetrics[];
}

/** How an operator is doing, over all its subtasks. Counts begin anew at each restart. */
export interface OperatorMetrics {
  /** Its uid, given or made up. */
  readonly id: string;
  readonly name: string;
  /** Such as `'source'`, `'map'` or `'sink'`. */
  readonly kind: string;
  readonly parallelism: number;
  /** Where its records come from. `from` is an operator's id. */
  readonly inputs: readonly {
    readonly from: string;
    readonly partitioning: 'forward' | 'key' | 'rebalance' | 'broadcast';
    readonly sideOutput: string | undefined;
  }[];
  readonly recordsIn: number;
  /** With those of the side outputs that something reads. */
  readonly recordsOut: number;
  readonly lateRecords: number;
  readonly badRecords: number;
  /** Records that a full buffer discarded. */
  readonly droppedRecords: number;
  /** Event time at the operator, in its slowest subtask. */
  readonly watermark: number;
  /** How far that is behind the clock, if it is finite. */
  readonly watermarkLag: number | undefined;
  readonly idle: boolean;
  readonly finished: boolean;
  /** The share of recent time, from 0 to 1, that its chain could not go on for backpressure. */
  readonly backpressure: number;
  /** How many keys hold state or timers. */
  readonly keys: number;
  readonly timers: number;
  /** The size of its state in the last checkpoint. */
  readonly checkpointBytes: number;
  /** Of a sink: how long markers took from the sources. One is sent at each reading. They wait in buffers, but not in windows or calls. */
  readonly latency: HistogramReading | undefined;
  /** Of a source whose size is known: the share read, from 0 to 1. */
  readonly progress: number | undefined;
  /** Set when readings over some seconds show something waiting for a watermark that does not move. */
  readonly stall:
    | {
        readonly duration: number;
        /** The id of the source or watermark step that holds event time. */
        readonly heldBy: string;
        /** Names that input, and the remedy. */
        readonly explanation: string;
      }
    | undefined;
  readonly custom: readonly MetricReading[];
}

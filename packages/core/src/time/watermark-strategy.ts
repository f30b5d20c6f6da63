import { invalid, requireFunction, requireName } from '../errors/checks.ts';
import { toMillis, type Duration } from './duration.ts';

/** Where a watermark generator reports. */
export interface WatermarkOutput {
  /** Ignored unless it is above the last one. */
  emitWatermark(watermark: number): void;
  /** Stops holding back event time downstream, until the next higher watermark. */
  markIdle(): void;
  markActive(): void;
}

/** Derives watermarks from the records of one subtask or split. */
export interface WatermarkGenerator<T> {
  /** Called for each record, after it has gone downstream. */
  onEvent?(event: T, timestamp: number, output: WatermarkOutput): void;
  /** Called on each tick of the environment's `watermarkInterval`. */
  onPeriodicEmit?(output: WatermarkOutput): void;
  /** Plain data that a checkpoint stores, and that a restore passes to `restoreState`. */
  snapshotState?(): unknown;
  restoreState?(state: unknown): void;
}

/** Gives a record's event time in milliseconds. `previous` is the timestamp it had so far. */
export type TimestampAssigner<T> = (event: T, previous: number | undefined) => number;

/** What a strategy was told. */
export interface WatermarkSettings<T> {
  /** The watermark trails the largest timestamp by this much and 1 ms more. */
  readonly outOfOrderness?: number;
  readonly createGenerator?: () => WatermarkGenerator<T>;
  readonly ingestionTime?: boolean;
  readonly assigner?: TimestampAssigner<T>;
  readonly idleTimeout?: number;
  readonly quietTimeout?: number;
  readonly alignment?: Alignment;
}

/** Sources of one group keep within `maxDrift` of the slowest. */
export interface Alignment {
  readonly group: string;
  readonly maxDrift: number;
}

/** Says how records get their event time, and how watermarks follow from it. Immutable. */
export class WatermarkStrategy<in T> {
  /** @internal */
  readonly settings: WatermarkSettings<T>;

  private constructor(settings: WatermarkSettings<T>) {
    this.settings = settings;
  }

  /** For records that arrive at most `bound` behind the newest one seen. */
  static forBoundedOutOfOrderness<T = unknown>(bound: Duration): WatermarkStrategy<T> {
    return new WatermarkStrategy({ outOfOrderness: toMillis(bound, 'The out-of-orderness') });
  }

  /** For timestamps that never fall. */
  static forMonotonousTimestamps<T = unknown>(): WatermarkStrategy<T> {
    return WatermarkStrategy.forBoundedOutOfOrderness(0);
  }

  /** For a periodic or punctuated generator of your own, made anew for each subtask or split. */
  static forGenerator<T = unknown>(create: () => WatermarkGenerator<T>): WatermarkStrategy<T> {
    return new WatermarkStrategy({
      createGenerator: requireFunction(create, 'The generator factory'),
    });
  }

  /** Stamps each record with the job's clock. The watermark follows the clock, records or not. */
  static forIngestionTime<T = unknown>(): WatermarkStrategy<T> {
    return new WatermarkStrategy({ outOfOrderness: 0, ingestionTime: true });
  }

  /** Takes timestamps from the records. Without it, they keep those that the source gave them. */
  withTimestampAssigner<U extends T = T>(assigner: TimestampAssigner<U>): WatermarkStrategy<U> {
    requireFunction(assigner, 'The timestamp assigner');
    return new WatermarkStrategy<U>({ ...this.settings, assigner });
  }

  /** Lets event time downstream go on without this input once it has been silent for `timeout`. */
  withIdleness(timeout: Duration): WatermarkStrategy<T> {
    const idleTimeout = toMillis(timeout, 'The idle timeout', 'positive');
    return new WatermarkStrategy({ ...this.settings, idleTimeout });
  }

  /**
   * Once this input has been silent for `timeout`, moves its watermark on at the pace of the clock,
   * so that the last windows fire. Records that were merely delayed for that long are then late.
   */
  withAdvanceWhenQuiet(timeout: Duration): WatermarkStrategy<T> {
    const quietTimeout = toMillis(timeout, 'The timeout of withAdvanceWhenQuiet', 'positive');
    return new WatermarkStrategy({ ...this.settings, quietTimeout });
  }

  /**
   * Pauses a source or split whose watermark is more than `maxDrift` ahead of the slowest in its
   * group, so that it cannot fill memory. Give the strategy to the source: `addSource(source, { watermarks })`.
   */
  withWatermarkAlignment(group: string, maxDrift: Duration): WatermarkStrategy<T> {
    const alignment = {
      group: requireName(group, 'The name of an alignment group'),
      maxDrift: toMillis(maxDrift, 'The drift of an alignment group'),
    };
    return new WatermarkStrategy({ ...this.settings, alignment });
  }
}

/** @internal Refuses what is not a strategy. */
export function settingsOf(strategy: WatermarkStrategy<never>): WatermarkSettings<never> {
  if (strategy?.settings) return strategy.settings;
  throw invalid(
    'A watermark strategy',
    'made by one of the methods of WatermarkStrategy',
    strategy,
  );
}

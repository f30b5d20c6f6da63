import { encode } from '../codec/codec.ts';
import type { WatermarkSettings } from '../time/watermark-strategy.ts';
import {
  requireTimestamp,
  WatermarkTracker,
  type TrackerState,
} from '../time/watermark-tracker.ts';
import { blameFor, type Blame } from './callbacks.ts';
import type { Emit, OperatorFactory, OperatorHost } from './operator.ts';

const stampKernel =
  (
    assign: (value: unknown, previous: number | undefined) => unknown,
    check: (timestamp: unknown) => number,
    tracker: WatermarkTracker<unknown>,
    next: Emit,
    blame: Blame,
  ): Emit =>
  (value, previous) => {
    try {
      const timestamp = assign(value, previous) as number;
      if (!Number.isFinite(timestamp)) check(timestamp);
      next(value, timestamp);
      tracker.onRecord(value, timestamp);
    } catch (thrown) {
      throw blame(thrown, value);
    }
  };

/** An entry that stamps each record, hands it on, and then lets the tracker see it. */
export function stampRecords(
  host: OperatorHost,
  tracker: WatermarkTracker<unknown>,
  specialize = host.specialize,
): Emit {
  const { collect } = host.output;
  return specialize(stampKernel)(
    tracker.assigner,
    requireTimestamp,
    tracker,
    collect,
    blameFor(host),
  );
}

/** Replaces timestamps, watermarks and idleness. Of what comes from upstream, only the end passes. */
export function assignWatermarksOperator(settings: WatermarkSettings<never>): OperatorFactory {
  return (host) => {
    const tracker = new WatermarkTracker(settings as WatermarkSettings<unknown>, host, host.output);
    const restored = host.restored as TrackerState[];
    if (restored.length === host.parallelism) tracker.restore(restored[host.subtaskIndex]!);
    else if (restored.length > 0) {
      // Any subtask may now get any records, so each goes on from the slowest.
      const slowest = restored.reduce((a, b) => (b.watermark < a.watermark ? b : a));
      tracker.restore({ ...slowest, idle: false });
    }
    return {
      inputs: [stampRecords(host, tracker)],
      onWatermark: (watermark) =>
        watermark === Infinity ? tracker.emitWatermark(watermark) : undefined,
      onStatus: () => {},
      snapshot: ({ capture }) => (capture ? encode(tracker.snapshot()) : undefined),
    };
  };
}

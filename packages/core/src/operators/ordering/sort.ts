import type { KeySelector } from '../../keys/key.ts';
import { mapState, type StateCodec } from '../../state/descriptors.ts';
import type { MapState } from '../../state/state.ts';
import { Timers } from '../../state/timers.ts';
import { blameFor } from '../callbacks.ts';
import { noTimestamp } from '../../time/no-timestamp.ts';
import { countLate } from '../late-records.ts';
import type { OperatorFactory } from '../operator.ts';
import type { OutputTag } from '../output-tag.ts';

/** Options of `sortByEventTime`. */
export interface SortOptions<T> {
  /** Takes the records that come at or behind the watermark. Without it they are dropped and counted. */
  readonly lateData?: OutputTag<T>;
  /** Stores waiting records that are not plain data. */
  readonly codec?: StateCodec<T>;
}

const LATE_REMEDY =
  'Allow more disorder in WatermarkStrategy.forBoundedOutOfOrderness, or catch such records with the option lateData.';

/** Holds each record until the watermark reaches it. Equal timestamps of a key keep their order of arrival. */
export function sortOperator<T>(
  keyOf: KeySelector<never>,
  { lateData, codec }: SortOptions<T>,
): OperatorFactory {
  const descriptor = mapState<number, T[]>('sortByEventTime', {
    codec: codec && {
      encode: (records) => records.map((record) => codec.encode(record)),
      decode: (stored) => (stored as unknown[]).map((record) => codec.decode(record)),
    },
  });
  return (host) => {
    const { keyed, output } = host;
    const blame = blameFor(host, keyed.table);
    const waiting = keyed.handle(descriptor) as MapState<number, T[]>;
    const timers = new Timers(keyed, host, (time) => {
      const records = waiting.get(time) ?? [];
      waiting.delete(time);
      for (const record of records) output.collect(record, time);
    });
    const hold = (record: unknown, timestamp: number | undefined) => {
      try {
        if (timestamp === undefined) throw noTimestamp('sortByEventTime');
        if (timestamp <= host.watermark) {
          return lateData
            ? output.side(lateData.name)(record, timestamp)
            : countLate(host, timestamp, { remedy: LATE_REMEDY });
        }
        keyed.table.select(keyOf(record as never));
        if (!waiting.get(timestamp)?.push(record as T)) waiting.set(timestamp, [record as T]);
        timers.registerEventTimeTimer(timestamp);
        keyed.table.deselect();
      } catch (thrown) {
        throw blame(thrown, record);
      }
    };
    return {
      inputs: [hold],
      onWatermark(watermark) {
        timers.advance('event', watermark);
        output.watermark(watermark);
      },
    };
  };
}

import type { Sink, TimestampedValue } from 'tidemark';
import { simulationOf, type Simulation } from './simulation.ts';
import { copyRecord } from './strict/copy-record.ts';

/**
 * A sink that keeps a copy of each record as it was on arrival; one that is not plain data is kept
 * itself. A crash rolls back what came after the last checkpoint.
 */
export interface CollectSink<T> extends Sink<T> {
  readonly values: T[];
  readonly records: TimestampedValue<T>[];
  readonly watermarks: number[];
}

/** Makes a sink for a test to read. */
export function collectSink<T>(): CollectSink<T> {
  const records: TimestampedValue<T>[] = [];
  const watermarks: number[] = [];
  let simulation: Simulation | undefined;
  const read = <E>(list: E[]) => {
    simulation?.steps.requireAwaited('The sink was read');
    return list;
  };
  return {
    name: 'collectSink',
    guarantee: 'exactly-once',
    parallel: false,
    get values() {
      return read(records).map(({ value }) => value);
    },
    get records() {
      return [...read(records)];
    },
    get watermarks() {
      return [...read(watermarks)];
    },
    createWriter(ctx) {
      simulation = simulationOf(ctx);
      const [lengths = [0, 0]] = ctx.restoredState as [number, number][];
      records.splice(lengths[0]);
      watermarks.splice(lengths[1]);
      return {
        write: (value, timestamp) => void records.push(keep(value, timestamp)),
        writeWatermark: (watermark) => void watermarks.push(watermark),
        snapshotState: () => [records.length, watermarks.length],
      };
    },
  };
}

/** A record that later changes to `value` do not reach, as far as the codec can copy it. */
export function keep<T>(value: T, timestamp: number | undefined): TimestampedValue<T> {
  try {
    return { value: copyRecord(value), timestamp };
  } catch {
    return { value, timestamp };
  }
}

/**
 * A fast path for an exchange between threads: adds up the records of one key and slice of time
 * before they cross to an event-time window's `sum`. The window cannot tell, because:
 *
 * - a key's first record in a slice goes ahead unchanged, and gives the result its other fields;
 * - the sum of the rest goes before the first watermark that could fire a window over that slice;
 * - only whole numbers are added, for which the order of additions makes no difference;
 * - it stops for good at a record that it cannot add, and once the window's watermark may be ahead
 *   of ours: when its input goes idle, or was restored behind the window.
 */
import { isSimpleKey, type Key, type KeySelector } from '../../../keys/key.ts';
import type { Emit } from '../../operator.ts';
import type { Specialize } from '../../specialize.ts';
import { firstEnd, lastEnd, type Grid } from '../assigners.ts';

/** Merges records on their way into an edge. */
export interface PreAggregator {
  readonly collect: Emit;
  /** Sends what must go before this watermark. */
  advance(watermark: number): void;
  /** Sends all that it holds. */
  flush(): void;
  /** Sends all that it holds, and holds nothing from now on. */
  retire(): void;
}

/**
 * `absorb` is told how many records a merged one stands for, beyond itself. `restoredTime` is the
 * watermark that the receiving operator starts from.
 */
export type PreAggregation = (
  next: Emit,
  absorb: (records: number) => void,
  specialize: Specialize,
  restoredTime: number,
) => PreAggregator;

type Row = Record<PropertyKey, number>;

interface Rest {
  /** The key's second record in the slice. */
  record: Row | undefined;
  total: number;
  count: number;
}

interface Slice {
  readonly from: number;
  readonly to: number;
  readonly keys: Map<Key, Rest>;
}

/** How many keys may be held, over all slices. */
const MOST_HELD = 65_536;

const preSumKernel =
  (
    keyOf: KeySelector<unknown>,
    field: string | number,
    state: { slice: Slice | undefined },
    slowly: Emit,
  ): Emit =>
  (value, timestamp) => {
    const { slice } = state;
    if (slice !== undefined && timestamp! >= slice.from && timestamp! < slice.to) {
      try {
        const rest = slice.keys.get(keyOf(value));
        const operand = (value as Row)[field]!;
        if (
          rest !== undefined &&
          rest.count > 0 &&
          (operand | 0) === operand &&
          rest.count < 1 << 20
        ) {
          rest.total += operand;
          rest.count++;
          return;
        }
      } catch {
        // The record fails again further on, where the error gets its proper name.
      }
    }
    slowly(value, timestamp);
  };

export function preSum(
  keyOf: KeySelector<unknown>,
  field: string | number,
  grid: Grid,
): PreAggregation {
  return (next, absorb, specialize, restoredTime) => {
    const slices = new Map<number, Slice>();
    const state: { slice: Slice | undefined } = { slice: undefined };
    let held = 0;
    let due = Infinity;
    let watermark = -Infinity;
    let retired = false;

    const withTotal = (record: Row, total: number): Row =>
      Array.isArray(record)
        ? (record.with(field as number, total) as unknown as Row)
        : { ...record, [field]: total };
    const send = (rest: Rest, time: number) => {
      if (rest.count === 0) return;
      absorb(rest.count - 1);
      next(withTotal(rest.record!, rest.total), time);
      rest.count = 0;
    };
    const sendUpTo = (time: number) => {
      due = Infinity;
      state.slice = undefined;
      for (const slice of slices.values()) {
        if (slice.to - 1 > time) due = Math.min(due, slice.to - 1);
        else {
          for (const rest of slice.keys.values()) send(rest, slice.from);
          held -= slice.keys.size;
          slices.delete(slice.from);
        }
      }
    };
    const retire = () => {
      retired = true;
      if (held > 0) sendUpTo(Infinity);
    };
    /** The key, if the record is plain data and adds a whole number. */
    const keyIfMergeable = (record: Row): Key | undefined => {
      try {
        const operand = record[field]!;
        const key = keyOf(record);
        const plain = Array.isArray(record) || Object.getPrototypeOf(record) === Object.prototype;
        return plain && (operand | 0) === operand && isSimpleKey(key) ? key : undefined;
      } catch {
        return undefined;
      }
    };
    // A merged record must keep its key, so the selector is watched for reading the summed field.
    const summed = String(field);
    const watcher: ProxyHandler<Row> = {
      get(record, name) {
        if (name === summed) retired = true;
        return record[name];
      },
    };
    const keyNeedsField = (record: Row): boolean => {
      try {
        keyOf(new Proxy(record, watcher));
        return retired;
      } catch {
        // It cannot be watched, as when it clones the record.
        return (retired = true);
      }
    };
    const sliceAt = (time: number): Slice => {
      const [first, last] = [firstEnd(grid, time), lastEnd(grid, time)];
      const from = Math.max(last - grid.size, first - grid.slide);
      const to = Math.min(first, last - grid.size + grid.slide);
      if (!slices.has(from)) slices.set(from, { from, to, keys: new Map() });
      due = Math.min(due, to - 1);
      return slices.get(from)!;
    };
    const slowly: Emit = (value, timestamp) => {
      retired ||= watermark < restoredTime;
      const key = retired || timestamp === undefined ? undefined : keyIfMergeable(value as Row);
      if (key === undefined) retire();
      if (key === undefined || timestamp! <= watermark) return next(value, timestamp);
      if (held >= MOST_HELD) sendUpTo(Infinity);
      const slice = (state.slice = sliceAt(timestamp!));
      const rest = slice.keys.get(key);
      if (rest === undefined) {
        slice.keys.set(key, { record: undefined, total: 0, count: 0 });
        held++;
        return next(value, timestamp);
      }
      send(rest, slice.from);
      if (keyNeedsField(value as Row)) return slowly(value, timestamp);
      // A copy, since the function upstream may use its object again.
      rest.record = withTotal(value as Row, (rest.total = (value as Row)[field]!));
      rest.count = 1;
    };

    return {
      collect: specialize(preSumKernel)(keyOf, field, state, slowly),
      advance(time) {
        watermark = time;
        if (time >= due) sendUpTo(time);
      },
      flush: () => sendUpTo(Infinity),
      retire,
    };
  };
}

/**
 * A fast path for an exchange between threads: adds up the records of one key and slice of time
 * before they cross to an event-time window's `sum`. The window cannot tell, because:
 *
 * - a key's first record gives the result its other fields, so it waits only as it might in a full
 *   channel: briefly, and while the task is busy. Under sliding windows, where its order among other
 *   slices counts, it does not wait at all;
 * - the sum of the rest goes before the first watermark that could fire a window over that slice;
 * - only whole numbers are added, for which the order of additions makes no difference, and none
 *   for a restored window, which may hold a fraction;
 * - it stops for good at a record that it cannot add, and once the window's watermark may be ahead
 *   of ours: when its input goes idle, or was restored behind the window.
 */
import { decode } from '../../../codec/codec.ts';
import { isSimpleKey, type Key, type KeySelector } from '../../../keys/key.ts';
import type { Emit } from '../../operator.ts';
import type { Specialize } from '../../specialize.ts';
import type { Header } from '../../stored-items.ts';
import type { Grid } from '../assigners.ts';
import { PartialSums, type Row, type Slice } from './partial-sums.ts';
import { spanAround } from './slice-queue.ts';

/** Merges records on their way into an edge. */
export interface PreAggregator {
  readonly collect: Emit;
  /** Sends what must go before this watermark. */
  advance(watermark: number): void;
  /** The task pauses. Returns whether it must be called again soon, even if no record comes. */
  pause(): boolean;
  /** Sends all that it holds. */
  flush(): void;
  /** Sends all that it holds, and holds nothing from now on. */
  retire(): void;
}

/** What the receiving operator starts from: its watermark, and the own state of each subtask. */
export interface Restored {
  readonly time: number;
  readonly own: readonly (Uint8Array | undefined)[];
}

/** `absorb` is told how many records a merged one stands for, beyond itself. `wake` asks for a pause. */
export type PreAggregation = (
  next: Emit,
  absorb: (records: number) => void,
  wake: () => void,
  specialize: Specialize,
  restored: Restored,
) => PreAggregator;

/** How many pauses of a busy task, of a few milliseconds each, a first record waits at most. */
const MOST_PAUSES = 128;

const preSumKernel =
  (keyOf: KeySelector<unknown>, field: string | number, sums: PartialSums, slowly: Emit): Emit =>
  (value, timestamp) => {
    const time = timestamp!;
    let slice = sums.newest;
    if (slice !== undefined && !(time >= slice.from && time < slice.to)) slice = sums.second;
    if (slice !== undefined && time >= slice.from && time < slice.to) {
      try {
        const slot = sums.index.find(keyOf(value));
        const at = slot < 0 ? -1 : 2 * (slice.entries[slot]! - 1);
        const operand = (value as Row)[field]!;
        const { tallies } = slice;
        // So many 32-bit numbers cannot add up to one that is rounded.
        if (at >= 0 && (operand | 0) === operand && tallies[at]! > 0 && tallies[at]! < 1 << 20) {
          tallies[at]!++;
          tallies[at + 1]! += operand;
          return;
        }
      } catch {
        // The record fails again further on, where the error gets its proper name.
      }
    }
    slowly(value, timestamp);
  };

/** Copies a record to stand for others, unless its key depends on the field that will then change. */
const copyKernel = (keyOf: KeySelector<unknown>, summed: string) => {
  let read = false;
  const watcher: ProxyHandler<Row> = {
    get(record, name) {
      if (name === summed) read = true;
      return record[name];
    },
  };
  return (record: Row): Row | undefined => {
    try {
      keyOf(new Proxy(record, watcher));
    } catch {
      // It cannot be watched, as when it clones the record.
      return undefined;
    }
    if (read) return undefined;
    return Array.isArray(record) ? (record.slice() as unknown as Row) : { ...record };
  };
};

/** The key, if the record is plain data and adds a whole number. */
const keyKernel =
  (keyOf: KeySelector<unknown>, field: string | number) =>
  (record: Row): Key | undefined => {
    try {
      const whole = (record[field]! | 0) === record[field];
      const plain = Array.isArray(record) || Object.getPrototypeOf(record) === Object.prototype;
      return whole && plain ? keyOf(record) : undefined;
    } catch {
      return undefined;
    }
  };

export function preSum(
  keyOf: KeySelector<unknown>,
  field: string | number,
  grid: Grid,
): PreAggregation {
  return (next, absorb, wake, specialize, restored) => {
    const restoredUntil = Math.max(
      ...restored.own.map((own) => (own && (decode(own) as Header).openUntil) ?? -Infinity),
    );
    const copyOf = specialize(copyKernel)(keyOf, String(field));
    const keyIfMergeable = specialize(keyKernel)(keyOf, field);
    const sums = new PartialSums();
    let due = Infinity;
    let watermark = -Infinity;
    let retired = false;
    /** Whether a first record has come since the last pause. */
    let fresh = false;
    let pauses = 0;

    const send = ({ records, tallies, from }: Slice, entry: number) => {
      const record = records[entry];
      if (record === undefined) return;
      absorb(tallies[2 * entry]! - 1);
      record[field] = tallies[2 * entry + 1]!;
      records[entry] = undefined;
      tallies[2 * entry] = tallies[2 * entry + 1] = 0;
      next(record, from);
    };
    const announce = () => {
      pauses = 0;
      for (const slice of sums.slices.values())
        while (slice.announced < slice.slots.length) send(slice, slice.announced++);
    };
    const sendUpTo = (time: number) => {
      due = Infinity;
      for (const slice of sums.slices.values()) {
        if (slice.to - 1 > time) due = Math.min(due, slice.to - 1);
        else {
          for (let entry = 0; entry < slice.slots.length; entry++) send(slice, entry);
          sums.remove(slice);
        }
      }
    };
    const retire = () => {
      retired = true;
      if (due < Infinity) sendUpTo(Infinity);
    };
    /** None once a window over it may have fired, since the record may then be late. */
    const sliceAt = (time: number): Slice | undefined => {
      const { newest } = sums;
      if (newest !== undefined && time >= newest.from && time < newest.to) return newest;
      const { from, to } = spanAround(grid, time);
      if (to - 1 <= watermark || from < restoredUntil) return undefined;
      due = Math.min(due, to - 1);
      return sums.open(from, to);
    };
    /** Returns whether it took the record. */
    const hold = (value: Row, timestamp: number, key: Key): boolean => {
      if (sums.full) sendUpTo(Infinity);
      const slice = sliceAt(timestamp);
      if (slice === undefined) return false;
      const { slots, records, tallies } = slice;
      const known = slots.length;
      const entry = sums.entryOf(slice, key);
      if (entry === known && grid.slide < grid.size) {
        slice.announced++;
        return false;
      }
      if (entry === known && !fresh) {
        fresh = true;
        wake();
      }
      if (tallies[2 * entry] === 1 << 20) {
        announce();
        send(slice, entry);
      }
      if ((records[entry] ??= copyOf(value)) === undefined) {
        retire();
        return false;
      }
      // Added to 0, a negative zero would lose its sign.
      if (tallies[2 * entry]!++ === 0) tallies[2 * entry + 1] = value[field]!;
      else tallies[2 * entry + 1]! += value[field]!;
      return true;
    };
    const slowly: Emit = (value, timestamp) => {
      retired ||= watermark < restored.time;
      const key = retired || timestamp === undefined ? undefined : keyIfMergeable(value as Row);
      if (!isSimpleKey(key)) retire();
      else if (hold(value as Row, timestamp!, key)) return;
      next(value, timestamp);
    };

    return {
      collect: specialize(preSumKernel)(keyOf, field, sums, slowly),
      advance(time) {
        watermark = time;
        if (time >= due) sendUpTo(time);
      },
      pause() {
        const busy = fresh && ++pauses < MOST_PAUSES;
        fresh = false;
        if (!busy) announce();
        return busy;
      },
      flush: () => sendUpTo(Infinity),
      retire,
    };
  };
}

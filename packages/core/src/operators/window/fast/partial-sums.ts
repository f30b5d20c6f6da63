import { detach, type Key } from '../../../keys/key.ts';
import { KeyIndex } from '../../../state/key-index.ts';

export type Row = Record<PropertyKey, number>;

/** What is held for one slice of time. Each key has an entry, in the order in which the keys came. */
export interface Slice {
  readonly from: number;
  readonly to: number;
  /** For the slot of each key, its entry plus one, or 0. */
  readonly entries: Int32Array;
  readonly slots: number[];
  /** A copy of the first record that is held, since the function upstream may use its object again. */
  readonly records: (Row | undefined)[];
  /** Two numbers for each entry: how many records are held, and their sum. */
  readonly tallies: number[];
  /** How many of the entries the window has heard of. */
  announced: number;
}

const MOST_KEYS = 65_536;
const MOST_SLICES = 64;
const MOST_ENTRIES = 262_144;

/** The tables of `preSum`. All slices share their keys, which so stay in the processor's cache. */
export class PartialSums {
  readonly slices = new Map<number, Slice>();
  /** The two slices that were last used. */
  newest: Slice | undefined = undefined;
  second: Slice | undefined = undefined;
  #keys: Key[] = [];
  index = new KeyIndex(this.#keys);
  #entries = 0;
  #spare: Int32Array | undefined;

  /** Whether all slices must be removed before anything is added. */
  get full(): boolean {
    const { size } = this.slices;
    return this.#keys.length >= MOST_KEYS || size >= MOST_SLICES || this.#entries >= MOST_ENTRIES;
  }

  open(from: number, to: number): Slice {
    let slice = this.slices.get(from);
    if (slice === undefined) {
      const entries = this.#spare ?? new Int32Array(MOST_KEYS);
      this.#spare = undefined;
      slice = { from, to, entries, slots: [], records: [], tallies: [], announced: 0 };
      this.slices.set(from, slice);
    }
    this.second = this.newest;
    return (this.newest = slice);
  }

  /** The entry of a key, made if need be. */
  entryOf(slice: Slice, key: Key): number {
    let slot = this.index.find(key);
    if (slot < 0) {
      slot = this.#keys.push(typeof key === 'string' ? detach(key) : key) - 1;
      this.index.add(this.#keys[slot]!, slot);
    }
    if (slice.entries[slot] === 0) {
      slice.entries[slot] = slice.slots.push(slot);
      slice.records.push(undefined);
      slice.tallies.push(0, 0);
      this.#entries++;
    }
    return slice.entries[slot]! - 1;
  }

  remove(slice: Slice): void {
    this.slices.delete(slice.from);
    this.newest = this.second = undefined;
    this.#entries -= slice.slots.length;
    for (const slot of slice.slots) slice.entries[slot] = 0;
    this.#spare = slice.entries;
    if (this.slices.size === 0 && this.full) this.index = new KeyIndex((this.#keys = []));
  }
}

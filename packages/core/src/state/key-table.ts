import { mistake } from '../errors/error.ts';
import { keyGroupOf } from '../keys/key-groups.ts';
import { detach, type Key } from '../keys/key.ts';
import { KeyIndex, NO_SLOT } from './key-index.ts';

/** The slot while no key is current. */
const NO_KEY = -2;

/** Sees each slot just before it is read or changed, while a snapshot is being taken. */
export interface SlotWatcher {
  touch(slot: number): void;
}

/**
 * The keys of one operator subtask. A key that holds anything has a slot, and each state is a
 * column: an array indexed by slot. That costs one look-up for each record and no object for
 * each key. A slot is freed when the last of its cells is emptied.
 */
export class KeyTable {
  /** The current key, and its slot, or `NO_SLOT` if it holds nothing. */
  key: Key | undefined = undefined;
  slot = NO_KEY;
  /** The key in each slot; `undefined` in a free one. */
  readonly keys: (Key | undefined)[] = [];

  watcher: SlotWatcher | undefined = undefined;
  readonly groupCount: number;

  readonly #index = new KeyIndex(this.keys);
  readonly #columns: unknown[][] = [];
  /** The key group of each slot plus one, or 0 until a snapshot asks. Most keys never meet one. */
  #groups = new Uint16Array(16);
  readonly #free: number[] = [];
  readonly #limit: number;

  constructor(groupCount: number, limit: number) {
    this.groupCount = groupCount;
    this.#limit = limit;
  }

  /** How many keys hold something. */
  get size(): number {
    return this.keys.length - this.#free.length;
  }

  /** The key group of the key in a slot. */
  groupOf(slot: number): number {
    return (this.#groups[slot] ||= 1 + keyGroupOf(this.keys[slot]!, this.groupCount)) - 1;
  }

  /** A new column, empty for every key. Read it directly; write through `put` and `erase`. */
  addColumn<C>(): (C | undefined)[] {
    // Starting with a non-number keeps V8 from converting the array as its contents change.
    const cells: (C | undefined)[] = [undefined];
    cells.pop();
    while (cells.length < this.keys.length) cells.push(undefined);
    this.#columns.push(cells);
    return cells;
  }

  /** Makes a key current and returns its slot. Refuses what is not a key. */
  select(key: Key): number {
    this.key = key;
    const slot = this.#index.find(key);
    if (this.watcher !== undefined && slot >= 0) this.watcher.touch(slot);
    return (this.slot = slot);
  }

  /** Makes the key in a slot current. */
  selectSlot(slot: number): void {
    this.key = this.keys[slot];
    if (this.watcher !== undefined) this.watcher.touch(slot);
    this.slot = slot;
  }

  deselect(): void {
    this.key = undefined;
    this.slot = NO_KEY;
  }

  /** The current key's cell. */
  get<C>(cells: readonly (C | undefined)[]): C | undefined {
    const slot = this.slot;
    if (slot >= 0) return cells[slot];
    if (slot === NO_KEY) throw noCurrentKey();
    return undefined;
  }

  /** Fills the current key's cell, with anything but `undefined`. */
  put<C>(cells: (C | undefined)[], cell: C): void {
    cells[this.slot >= 0 ? this.slot : this.allocate()] = cell;
  }

  /** Empties the current key's cell. */
  erase(cells: unknown[]): void {
    if (this.get(cells) === undefined) return;
    const slot = this.slot;
    cells[slot] = undefined;
    for (const column of this.#columns) if (column[slot] !== undefined) return;
    this.#index.delete(this.keys[slot]!, slot);
    this.keys[slot] = undefined;
    this.#free.push(slot);
    this.slot = NO_SLOT;
  }

  /** The current key's slot, made if need be. The caller must then fill one of its cells. */
  allocate(): number {
    if (this.slot >= 0) return this.slot;
    if (this.slot === NO_KEY) throw noCurrentKey();
    if (this.size >= this.#limit) throw this.#tooManyKeys();
    const key = own(this.key!);
    const slot = this.#free.pop() ?? this.#append();
    try {
      this.#index.add(key, slot);
    } catch {
      // A Map that is more than half full can refuse to grow while deleted entries take up room.
      throw this.#tooManyKeys();
    }
    // A snapshot must pass this slot while it is still empty.
    this.watcher?.touch(slot);
    this.keys[slot] = key;
    this.#groups[slot] = 0;
    return (this.slot = slot);
  }

  #append(): number {
    const slot = this.keys.push(undefined) - 1;
    for (const column of this.#columns) column.push(undefined);
    if (slot === this.#groups.length) {
      const larger = new Uint16Array(2 * slot);
      larger.set(this.#groups);
      this.#groups = larger;
    }
    return slot;
  }

  #tooManyKeys(): Error {
    return mistake(
      'TOO_MANY_KEYS',
      `This subtask holds state for ${this.size} keys, which is as many as it can. Raise the parallelism, clear state that is no longer needed, or give it a ttl.`,
    );
  }
}

/** A key that the user can neither change nor have pin other memory. */
function own(key: Key): Key {
  if (typeof key === 'string') return detach(key);
  return typeof key === 'object' ? Object.freeze(key.map(own) as Key & object) : key;
}

export function noCurrentKey(): Error {
  return mistake(
    'NO_CURRENT_KEY',
    'Keyed state and timers need a current key, and there is none here. Use them after keyBy, in processElement or onTimer, and not from a context kept for later. On the broadcast side, use applyToKeyedState.',
  );
}

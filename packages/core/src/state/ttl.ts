/** State that expires: each item is stored with the time of its last refresh. */
import type { ResolvedTtl, StateKind } from './descriptors.ts';
import type { KeyTable } from './key-table.ts';
import type { StateEnvironment } from './keyed-store.ts';
import type { Stamped } from './schema.ts';
import type { ListState, MapState, ValueState } from './state.ts';

const SHORTEST_SWEEP_INTERVAL = 1000;
const SLOTS_PER_STEP = 256;

/**
 * The TTL of one state. While the state holds anything, it is swept once each TTL, so that a key
 * that is never read again is gone within twice its TTL. An empty state keeps no timer.
 */
export class Expiry {
  readonly #ttl: ResolvedTtl;
  readonly #kind: StateKind;
  readonly #table: KeyTable;
  readonly #cells: unknown[];
  readonly #environment: StateEnvironment;
  #sweepPlanned = false;

  constructor(
    ttl: ResolvedTtl,
    kind: StateKind,
    table: KeyTable,
    cells: unknown[],
    environment: StateEnvironment,
  ) {
    this.#ttl = ttl;
    this.#kind = kind;
    this.#table = table;
    this.#cells = cells;
    this.#environment = environment;
    // Restored state is swept at once, or a job that restarts within each TTL would never sweep.
    if (cells.some((cell) => cell !== undefined)) this.#planSweep(0);
  }

  /** Whether a read still sees an item that it finds expired. */
  get returnsExpired(): boolean {
    return this.#ttl.returnExpired;
  }

  /** As in Flink, a read that refreshes nothing leaves a list's expired items in sight while others live. */
  get leavesListsWhole(): boolean {
    return this.#ttl.returnExpired && !this.#ttl.refreshOnRead;
  }

  stamp<T>(value: T): Stamped<T> {
    this.#planSweep();
    return { value, time: this.#environment.now() };
  }

  /** Whether a read would see the item. Asking neither refreshes nor removes it. */
  shows(item: Stamped): boolean {
    return this.#ttl.returnExpired || item.time + this.#ttl.millis > this.#environment.now();
  }

  /** Notes a read, and returns whether the item is still alive. */
  read(item: Stamped): boolean {
    const now = this.#environment.now();
    if (item.time + this.#ttl.millis <= now) return false;
    if (this.#ttl.refreshOnRead) item.time = now;
    return true;
  }

  #planSweep(delay?: number): void {
    if (this.#sweepPlanned) return;
    this.#sweepPlanned = true;
    delay ??= Math.max(this.#ttl.millis, SHORTEST_SWEEP_INTERVAL);
    this.#environment.setTimer(this.#environment.now() + delay, () => this.#sweep());
  }

  #sweep(): void {
    const cells = this.#cells;
    const cutOff = this.#environment.now() - this.#ttl.millis;
    let slot = 0;
    this.#sweepPlanned = false;
    this.#environment.inBackground(() => {
      for (const end = Math.min(slot + SLOTS_PER_STEP, cells.length); slot < end; slot++) {
        if (cells[slot] === undefined) continue;
        this.#table.selectSlot(slot);
        if (this.#prune(cells[slot], cutOff)) this.#planSweep();
        else this.#table.erase(cells);
      }
      this.#table.deselect();
      return slot < cells.length;
    });
  }

  /** Removes a cell's expired items, and returns whether any are left. */
  #prune(cell: unknown, cutOff: number): boolean {
    if (this.#kind === 'list') {
      const alive = (cell as Stamped[]).filter((item) => item.time > cutOff);
      this.#table.put(this.#cells, alive);
      return alive.length > 0;
    }
    if (this.#kind !== 'map') return (cell as Stamped).time > cutOff;
    const entries = cell as Map<unknown, Stamped>;
    for (const [key, item] of entries) if (item.time <= cutOff) entries.delete(key);
    return entries.size > 0;
  }
}

export class ExpiringValue<T> implements ValueState<T> {
  readonly #stored: ValueState<Stamped<T>>;
  readonly #expiry: Expiry;

  constructor(stored: ValueState<Stamped<T>>, expiry: Expiry) {
    this.#stored = stored;
    this.#expiry = expiry;
  }

  value(): T | undefined {
    const item = this.#stored.value();
    if (item === undefined || this.#expiry.read(item)) return item?.value;
    this.#stored.clear();
    return this.#expiry.returnsExpired ? item.value : undefined;
  }

  update(value: T | undefined): void {
    this.#stored.update(value === undefined ? undefined : this.#expiry.stamp(value));
  }

  clear(): void {
    this.#stored.clear();
  }
}

export class ExpiringList<T> implements ListState<T> {
  readonly #stored: ListState<Stamped<T>>;
  readonly #expiry: Expiry;

  constructor(stored: ListState<Stamped<T>>, expiry: Expiry) {
    this.#stored = stored;
    this.#expiry = expiry;
  }

  get(): readonly T[] {
    const items = this.#stored.get();
    const alive = items.filter((item) => this.#expiry.read(item));
    const kept = alive.length > 0 && this.#expiry.leavesListsWhole;
    if (alive.length < items.length && !kept) this.#stored.update(alive);
    return (this.#expiry.returnsExpired ? items : alive).map((item) => item.value);
  }

  add(item: T): void {
    this.#stored.add(this.#expiry.stamp(item));
  }

  addAll(items: Iterable<T>): void {
    this.#stored.addAll(Array.from(items, (item) => this.#expiry.stamp(item)));
  }

  update(items: Iterable<T>): void {
    this.#stored.update(Array.from(items, (item) => this.#expiry.stamp(item)));
  }

  clear(): void {
    this.#stored.clear();
  }

  [Symbol.iterator](): Iterator<T> {
    return this.get()[Symbol.iterator]();
  }
}

export class ExpiringMap<K, V> implements MapState<K, V> {
  readonly #stored: MapState<K, Stamped<V>>;
  readonly #expiry: Expiry;

  constructor(stored: MapState<K, Stamped<V>>, expiry: Expiry) {
    this.#stored = stored;
    this.#expiry = expiry;
  }

  get size(): number {
    let size = 0;
    for (const item of this.#stored.values()) if (this.#expiry.shows(item)) size++;
    return size;
  }

  get(key: K): V | undefined {
    return this.#read(key)?.value;
  }

  has(key: K): boolean {
    return this.#read(key) !== undefined;
  }

  set(key: K, value: V): this {
    this.#stored.set(key, this.#expiry.stamp(value));
    return this;
  }

  delete(key: K): boolean {
    const found = this.has(key);
    this.#stored.delete(key);
    return found;
  }

  *keys(): IterableIterator<K> {
    for (const [key] of this.entries()) yield key;
  }

  *values(): IterableIterator<V> {
    for (const [, value] of this.entries()) yield value;
  }

  *entries(): IterableIterator<[K, V]> {
    for (const key of this.#stored.keys()) {
      const item = this.#read(key);
      if (item) yield [key, item.value];
    }
  }

  clear(): void {
    this.#stored.clear();
  }

  [Symbol.iterator](): Iterator<[K, V]> {
    return this.entries();
  }

  #read(key: K): Stamped<V> | undefined {
    const item = this.#stored.get(key);
    if (item === undefined || this.#expiry.read(item)) return item;
    this.#stored.delete(key);
    return this.#expiry.returnsExpired ? item : undefined;
  }
}

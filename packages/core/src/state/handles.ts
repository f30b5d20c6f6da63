import { requireSynchronous } from '../errors/async-callback.ts';
import { mistake } from '../errors/error.ts';
import { preview } from '../errors/preview.ts';
import { isSimpleKey } from '../keys/key.ts';
import type {
  AggregateFunction,
  AggregatingStateDescriptor,
  ReducingStateDescriptor,
  StateDescriptor,
} from './descriptors.ts';
import type { KeyTable } from './key-table.ts';
import type { Stamped } from './schema.ts';
import type { AggregatingState, ListState, MapState, ValueState } from './state.ts';
import { ExpiringList, ExpiringMap, ExpiringValue, type Expiry } from './ttl.ts';

/** Makes the handle of a state from its column. Every kind is built on a value for each key. */
export function createHandle(
  descriptor: StateDescriptor,
  table: KeyTable,
  cells: unknown[],
  expiry: Expiry | undefined,
): unknown {
  const cell = <C>() => new ValueHandle(table, cells as (C | undefined)[]);
  const value = () => (expiry ? new ExpiringValue(cell<Stamped>(), expiry) : cell());
  switch (descriptor.kind) {
    case 'value':
      return value();
    case 'list': {
      const list = new ListHandle(cell<Stamped[]>());
      return expiry ? new ExpiringList(list, expiry) : list;
    }
    case 'map': {
      const map = new MapHandle(cell<Map<unknown, Stamped>>());
      return expiry ? new ExpiringMap(map, expiry) : map;
    }
    case 'reducing':
      return new ReducingHandle(value(), (descriptor as ReducingStateDescriptor<unknown>).reduce);
    case 'aggregating': {
      const { aggregate } = descriptor as AggregatingStateDescriptor<unknown, unknown, unknown>;
      return new AggregatingHandle(value(), aggregate);
    }
  }
}

class ValueHandle<T> implements ValueState<T> {
  readonly #table: KeyTable;
  readonly #cells: (T | undefined)[];

  constructor(table: KeyTable, cells: (T | undefined)[]) {
    this.#table = table;
    this.#cells = cells;
  }

  value(): T | undefined {
    return this.#table.get(this.#cells);
  }

  update(value: T | undefined): void {
    if (value === undefined) this.#table.erase(this.#cells);
    else this.#table.put(this.#cells, value);
  }

  clear(): void {
    this.#table.erase(this.#cells);
  }
}

const NO_ITEMS: readonly never[] = Object.freeze([]);

export class ListHandle<T> implements ListState<T> {
  readonly #cell: ValueState<T[]>;

  constructor(cell: ValueState<T[]>) {
    this.#cell = cell;
  }

  get(): readonly T[] {
    return this.#cell.value() ?? NO_ITEMS;
  }

  add(item: T): void {
    const items = this.#cell.value();
    if (items) items.push(item);
    else this.#cell.update([item]);
  }

  addAll(items: Iterable<T>): void {
    // Copied first, since `items` may be this very list.
    for (const item of Array.from(items)) this.add(item);
  }

  update(items: Iterable<T>): void {
    const copy = [...items];
    this.#cell.update(copy.length > 0 ? copy : undefined);
  }

  clear(): void {
    this.#cell.clear();
  }

  [Symbol.iterator](): Iterator<T> {
    return this.get()[Symbol.iterator]();
  }
}

const NO_ENTRIES: ReadonlyMap<never, never> = new Map<never, never>();

class MapHandle<K, V> implements MapState<K, V> {
  readonly #cell: ValueState<Map<K, V>>;

  constructor(cell: ValueState<Map<K, V>>) {
    this.#cell = cell;
  }

  get #entries(): ReadonlyMap<K, V> {
    return this.#cell.value() ?? NO_ENTRIES;
  }

  get size(): number {
    return this.#entries.size;
  }

  get(key: K): V | undefined {
    return this.#cell.value()?.get(key);
  }

  has(key: K): boolean {
    return this.#entries.has(key);
  }

  set(key: K, value: V): this {
    if (!isSimpleKey(key)) {
      throw mistake(
        'INVALID_KEY',
        `A key of map state must be a string, number, bigint or boolean, but is ${preview(key)}. Use a field of it, or join its parts into a string.`,
      );
    }
    const entries = this.#cell.value();
    if (entries) entries.set(key, value);
    else this.#cell.update(new Map<K, V>().set(key, value));
    return this;
  }

  delete(key: K): boolean {
    const entries = this.#cell.value();
    if (!entries?.delete(key)) return false;
    if (entries.size === 0) this.#cell.clear();
    return true;
  }

  keys(): IterableIterator<K> {
    return this.#entries.keys();
  }

  values(): IterableIterator<V> {
    return this.#entries.values();
  }

  entries(): IterableIterator<[K, V]> {
    return this.#entries.entries();
  }

  clear(): void {
    this.#cell.clear();
  }

  [Symbol.iterator](): Iterator<[K, V]> {
    return this.entries();
  }
}

class ReducingHandle<T> implements AggregatingState<T, T> {
  readonly #cell: ValueState<T>;
  readonly #reduce: (accumulated: T, value: T) => T;

  constructor(cell: ValueState<T>, reduce: (accumulated: T, value: T) => T) {
    this.#cell = cell;
    this.#reduce = reduce;
  }

  get(): T | undefined {
    return this.#cell.value();
  }

  add(value: T): void {
    const accumulated = this.#cell.value();
    this.#cell.update(
      accumulated === undefined ? value : requireSynchronous(this.#reduce(accumulated, value)),
    );
  }

  clear(): void {
    this.#cell.clear();
  }
}

class AggregatingHandle<T, A, R> implements AggregatingState<T, R> {
  readonly #cell: ValueState<A>;
  readonly #aggregate: AggregateFunction<T, A, R>;

  constructor(cell: ValueState<A>, aggregate: AggregateFunction<T, A, R>) {
    this.#cell = cell;
    this.#aggregate = aggregate;
  }

  get(): R | undefined {
    const accumulator = this.#cell.value();
    return accumulator === undefined
      ? undefined
      : requireSynchronous(this.#aggregate.getResult(accumulator));
  }

  add(value: T): void {
    const stored = this.#cell.value();
    const accumulator =
      stored === undefined ? requireSynchronous(this.#aggregate.createAccumulator()) : stored;
    this.#cell.update(requireSynchronous(this.#aggregate.add(value, accumulator)));
  }

  clear(): void {
    this.#cell.clear();
  }
}

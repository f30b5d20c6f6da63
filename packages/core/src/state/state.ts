/** The five kinds of keyed state. A handle always refers to the key being processed. */

/** One value for each key. */
export interface ValueState<T> {
  /** The value, or `undefined` if there is none. */
  value(): T | undefined;
  /** Sets the value. `undefined` clears it; `null` is a value. */
  update(value: T | undefined): void;
  clear(): void;
}

/** A list for each key or, as operator state, for each subtask. */
export interface ListState<T> extends Iterable<T> {
  /** The items, oldest first. Copy the array before you keep, emit or sort it. */
  get(): readonly T[];
  add(item: T): void;
  addAll(items: Iterable<T>): void;
  /** Replaces all items. */
  update(items: Iterable<T>): void;
  clear(): void;
}

/** A map for each key, with the methods of a `Map`. */
export interface MapState<K, V> extends Iterable<[K, V]> {
  readonly size: number;
  get(key: K): V | undefined;
  has(key: K): boolean;
  set(key: K, value: V): this;
  delete(key: K): boolean;
  keys(): IterableIterator<K>;
  values(): IterableIterator<V>;
  entries(): IterableIterator<[K, V]>;
  clear(): void;
}

/** A running aggregate for each key. */
export interface AggregatingState<T, R> {
  /** The result so far, or `undefined` if nothing was added. */
  get(): R | undefined;
  add(value: T): void;
  clear(): void;
}

/** A running reduction for each key. */
export interface ReducingState<T> extends AggregatingState<T, T> {}

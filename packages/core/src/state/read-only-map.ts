import { inspect } from 'node:util';
import { mistake } from '../errors/error.ts';

/** A live view of broadcast state that refuses writes at run time too. */
export class ReadOnlyMap<K, V> implements ReadonlyMap<K, V> {
  readonly #name: string;
  readonly #map: ReadonlyMap<K, V>;

  constructor(name: string, map: ReadonlyMap<K, V>) {
    this.#name = name;
    this.#map = map;
  }

  get size(): number {
    return this.#map.size;
  }

  get(key: K): V | undefined {
    return this.#map.get(key);
  }

  has(key: K): boolean {
    return this.#map.has(key);
  }

  keys(): MapIterator<K> {
    return this.#map.keys();
  }

  values(): MapIterator<V> {
    return this.#map.values();
  }

  entries(): MapIterator<[K, V]> {
    return this.#map.entries();
  }

  forEach(visit: (value: V, key: K, map: ReadonlyMap<K, V>) => void, self?: unknown): void {
    for (const [key, value] of this.#map) visit.call(self, value, key, this);
  }

  [Symbol.iterator](): MapIterator<[K, V]> {
    return this.#map.entries();
  }

  [inspect.custom](): ReadonlyMap<K, V> {
    return this.#map;
  }

  set(): never {
    throw mistake(
      'BROADCAST_STATE_READ_ONLY',
      `Broadcast state "${this.#name}" is read-only here, since a write would reach only one subtask's copy. Change it in processBroadcastElement.`,
    );
  }

  delete(): never {
    this.set();
  }

  clear(): never {
    this.set();
  }
}

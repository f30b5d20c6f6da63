import { compositeId, isSimpleKey, type Key } from '../keys/key.ts';

/** What `find` gives for a key that is not there. */
export const NO_SLOT = -1;

/** Longer texts go to a Map, which hashes them faster than a loop over their characters. */
const LONGEST_TEXT = 24;
/** Unknown to whoever sends the keys, so that they cannot pick ones that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;

/**
 * Finds the slot of a key. It behaves like a Map, and leaves unusual keys to one. 32-bit integers
 * and short texts have tables of their own, because a Map follows a pointer to every key that it
 * passes, on each look-up and again each time it grows.
 */
export class KeyIndex {
  readonly #keys: readonly (Key | undefined)[];
  readonly #integers = new HashTable();
  readonly #texts = new HashTable();
  readonly #others = new Map<Key, number>();
  readonly #composites = new Map<string, number>();

  /** `keys` is the key in each slot, kept up to date by the caller. */
  constructor(keys: readonly (Key | undefined)[]) {
    this.#keys = keys;
  }

  /** Refuses what is not a key. */
  find(key: Key): number {
    if (isInteger(key)) return this.#integers.find(hashInteger(key));
    if (isShortText(key)) return this.#texts.findText(hashText(key), key, this.#keys);
    return this.#findOther(key);
  }

  /** Adds a key that is not there. */
  add(key: Key, slot: number): void {
    if (isInteger(key)) this.#integers.add(hashInteger(key), slot);
    else if (isShortText(key)) this.#texts.add(hashText(key), slot);
    else if (isSimpleKey(key)) this.#others.set(key, slot);
    else this.#composites.set(compositeId(key), slot);
  }

  /** Deletes a key that is in this slot. */
  delete(key: Key, slot: number): void {
    if (isInteger(key)) this.#integers.delete(hashInteger(key), slot);
    else if (isShortText(key)) this.#texts.delete(hashText(key), slot);
    else if (isSimpleKey(key)) this.#others.delete(key);
    else this.#composites.delete(compositeId(key));
  }

  #findOther(key: Key): number {
    const slot = isSimpleKey(key) ? this.#others.get(key) : this.#composites.get(compositeId(key));
    return slot ?? NO_SLOT;
  }
}

/** Pairs of a hash and a slot in one array, at most half full, with linear probing. */
class HashTable {
  #pairs = new Int32Array(16).fill(NO_SLOT);
  /** Cuts a number down to the position of a pair. */
  #mask = 14;
  #size = 0;

  /** The slot with this hash, where no two keys share one. */
  find(hash: number): number {
    const pairs = this.#pairs;
    for (let at = hash; ; at += 2) {
      const slot = pairs[(at &= this.#mask) + 1]!;
      if (pairs[at] === hash || slot < 0) return slot;
    }
  }

  findText(hash: number, text: string, keys: readonly unknown[]): number {
    const pairs = this.#pairs;
    for (let at = hash; ; at += 2) {
      const slot = pairs[(at &= this.#mask) + 1]!;
      if (slot < 0 || (pairs[at] === hash && keys[slot] === text)) return slot;
    }
  }

  add(hash: number, slot: number): void {
    if (4 * ++this.#size > this.#pairs.length) this.#grow();
    this.#place(hash, slot);
  }

  delete(hash: number, slot: number): void {
    const pairs = this.#pairs;
    const mask = this.#mask;
    let gap = hash & mask;
    while (pairs[gap + 1] !== slot) gap = (gap + 2) & mask;
    // A search stops at a gap, so each later pair whose search would cross it moves up.
    for (let at = (gap + 2) & mask; pairs[at + 1]! >= 0; at = (at + 2) & mask) {
      if (((at - (pairs[at]! & mask)) & mask) < ((at - gap) & mask)) continue;
      pairs[gap] = pairs[at]!;
      pairs[gap + 1] = pairs[at + 1]!;
      gap = at;
    }
    pairs[gap + 1] = NO_SLOT;
    this.#size--;
  }

  #place(hash: number, slot: number): void {
    const pairs = this.#pairs;
    let at = hash & this.#mask;
    while (pairs[at + 1]! >= 0) at = (at + 2) & this.#mask;
    pairs[at] = hash;
    pairs[at + 1] = slot;
  }

  #grow(): void {
    const old = this.#pairs;
    this.#pairs = new Int32Array(2 * old.length).fill(NO_SLOT);
    this.#mask = this.#pairs.length - 2;
    for (let at = 0; at < old.length; at += 2) {
      if (old[at + 1]! >= 0) this.#place(old[at]!, old[at + 1]!);
    }
  }
}

const isInteger = (key: Key): key is number & { integer: true } =>
  typeof key === 'number' && (key | 0) === key;

const isShortText = (key: Key): key is string & { short: true } =>
  typeof key === 'string' && key.length <= LONGEST_TEXT;

/** Each step can be undone, so no two integers share a hash. */
function hashInteger(integer: number): number {
  let hash = Math.imul(integer ^ SEED, 0x9e3779b1);
  hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
  return hash ^ (hash >>> 16);
}

function hashText(text: string): number {
  let hash = SEED;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

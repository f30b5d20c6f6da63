/**
 * Keys map to a fixed number of key groups, and ranges of groups to subtasks, so that state can be
 * dealt out anew when parallelism changes. The hash is part of the stored format: never change it.
 * Strings and 32-bit integers fall into the same groups as on Flink.
 */
import { invalidKey, isSimpleKey, type Key, type SimpleKey } from './key.ts';

export const DEFAULT_KEY_GROUPS = 128;
export const MOST_KEY_GROUPS = 32768;

/** The group of a key, from 0 up to `groups`. Refuses what is not a key. */
export function keyGroupOf(key: Key, groups: number): number {
  return scramble(typeof key === 'string' ? hashText(key) : hashOther(key)) % groups;
}

/** The subtask that owns a key group. */
export function subtaskOfGroup(group: number, groups: number, parallelism: number): number {
  return Math.floor((group * parallelism) / groups);
}

function hashOther(key: Key): number {
  if (isSimpleKey(key)) return hashSimple(key);
  if (!Array.isArray(key)) throw invalidKey(key);
  let hash = 1;
  for (const part of key) {
    if (!isSimpleKey(part)) throw invalidKey(key);
    hash = (Math.imul(hash, 31) + hashSimple(part)) | 0;
  }
  return hash;
}

function hashSimple(key: SimpleKey): number {
  if (typeof key === 'number' && Number.isSafeInteger(key)) {
    return (key | 0) === key ? key | 0 : key ^ Math.floor(key / 2 ** 32);
  }
  return hashText(String(key));
}

/** Java's `String.hashCode`. */
export function hashText(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash;
}

/** The magnitude of MurmurHash3 (32 bits, seed 0) over one block. */
function scramble(block: number): number {
  let h = Math.imul(block, 0xcc9e2d51);
  h = Math.imul((h << 15) | (h >>> 17), 0x1b873593);
  h = (Math.imul((h << 13) | (h >>> 19), 5) + 0xe6546b64) ^ 4;
  h = Math.imul(h ^ (h >>> 16), 0x85ebca6b);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35);
  h ^= h >>> 16;
  return Math.abs(h) & 0x7fffffff;
}

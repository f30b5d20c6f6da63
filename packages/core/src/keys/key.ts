import { mistake, type TidemarkError } from '../errors/error.ts';
import { preview } from '../errors/preview.ts';

/** A key with no parts. */
export type SimpleKey = string | number | bigint | boolean;

/** What records can be grouped by. Keys are compared by value, and `1` is not `'1'`. */
export type Key = SimpleKey | readonly SimpleKey[];

/** Picks a record's key. It must give the same key each time it sees the same record. */
export type KeySelector<T, K extends Key = Key> = (value: T) => K;

export function isSimpleKey(key: unknown): key is SimpleKey {
  return (
    typeof key === 'string' ||
    typeof key === 'number' ||
    typeof key === 'bigint' ||
    typeof key === 'boolean'
  );
}

export function invalidKey(key: unknown): TidemarkError {
  return mistake(
    'INVALID_KEY',
    `A key must be a string, number, bigint or boolean, or an array of those, but keyBy gave ${preview(key)}. Key by a field that is always there, or by several: [a, b].`,
  );
}

/** A text that two array keys share exactly when they are equal. Refuses what is not a key. */
export function compositeId(key: unknown): string {
  if (!Array.isArray(key)) throw invalidKey(key);
  let id = '';
  for (const part of key) {
    if (typeof part === 'string') id += `${part.length}:${part}`;
    else if (isSimpleKey(part)) id += `${typeof part === 'bigint' ? 'n' : '='}${part};`;
    else throw invalidKey(key);
  }
  return id;
}

/**
 * A copy of a text that shares no memory with it. V8 keeps a substring of 13 or more characters as
 * a view of its parent, so a stored key would otherwise pin the whole chunk it was cut from.
 */
export function detach(text: string): string {
  return text.length < 13 ? text : (JSON.parse(JSON.stringify(text)) as string);
}

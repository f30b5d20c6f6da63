import { copy } from '#engine';
import { isObject } from './digest.ts';

/** What the codec makes of a value. A flat plain object, which it would give back exactly, is spared the trip. */
export function copyRecord<T>(value: T): T {
  if (!isObject(value) || Object.getPrototypeOf(value) !== Object.prototype) return copy(value);
  const flat = { ...value };
  for (const field of Object.values(flat)) {
    if (isObject(field) || typeof field === 'function' || typeof field === 'symbol')
      return copy(value);
  }
  return Object.getOwnPropertySymbols(flat).length === 0 ? flat : copy(value);
}

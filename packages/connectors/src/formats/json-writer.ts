import { randomUUID } from 'node:crypto';
import { unwritable } from './unwritable.ts';

/** JSON on one line. Refuses what `JSON.stringify` would silently lose. */
export function writeJson(value: unknown, bigints: boolean): string {
  const mark = bigints ? randomUUID() : undefined;
  const marked = (_: string, each: unknown) => (typeof each === 'bigint' ? `${mark}${each}` : each);
  let json: string | undefined;
  try {
    json = JSON.stringify(value, bigints ? marked : undefined);
  } catch (error) {
    const problem = (error as Error).message.split('\n')[0]!;
    if (!problem.includes('BigInt')) throw refuse(problem);
    throw unwritable('jsonLines()', problem, "Set largeIntegers: 'bigint', or map it to a string");
  }
  if (json === undefined) throw refuse(`JSON has no ${typeof value}`);
  // Whatever JSON loses turns into one of these, so other records skip the slow check.
  if (/null|\{\}/.test(json)) JSON.stringify(value, refuseLoss);
  if (mark === undefined) return json;
  const [head, ...rest] = json.split(`"${mark}`);
  return head + rest.map((part) => part.replace('"', '')).join('');
}

function refuseLoss(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const lost = lostIn(this, key, value);
  if (lost === undefined) return typeof value === 'bigint' ? 0 : value;
  throw refuse(`JSON has no ${lost}${key === '' ? '' : ` (at ${JSON.stringify(key)})`}`);
}

/** `value` is `holder[key]` after its `toJSON`. */
function lostIn(holder: Record<string, unknown>, key: string, value: unknown): string | undefined {
  if (value === null) return holder[key] instanceof Date ? 'invalid Date' : undefined;
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : String(value);
  if (typeof value === 'object') {
    const opaque = [Map, Set, RegExp, Error, Promise, ArrayBuffer].find(
      (is) => value instanceof is,
    );
    return Object.keys(value).length === 0 ? opaque?.name : undefined;
  }
  const omitted = value === undefined || typeof value === 'function' || typeof value === 'symbol';
  return omitted && Array.isArray(holder) ? typeof value : undefined;
}

function refuse(problem: string): Error {
  return unwritable('jsonLines()', problem, 'Map the value to a string, number, array or object');
}

/** An entry's ID is two unsigned 64-bit integers, which neither text nor numbers compare rightly. */

/** Precedes every entry. */
export const ORIGIN = '0-0';

const partsOf = (id: string) => id.split('-').map(BigInt) as [bigint, bigint];

export function isId(value: unknown): value is string {
  if (typeof value !== 'string' || !/^\d{1,20}-\d{1,20}$/.test(value)) return false;
  return partsOf(value).every((part) => part < 2n ** 64n);
}

export function follows(id: string, other: string): boolean {
  const [[time, sequence], [otherTime, otherSequence]] = [partsOf(id), partsOf(other)];
  return time === otherTime ? sequence > otherSequence : time > otherTime;
}

const DASH = 0x2d;
const ZERO = 0x30;

/** The first integer, rounded if it is huge. A loop, because `parseInt` is slow beyond 32 bits. */
export function timeOf(id: string): number {
  let time = 0;
  for (let at = 0; at < id.length && id.charCodeAt(at) !== DASH; at++) {
    time = time * 10 + (id.charCodeAt(at) - ZERO);
  }
  return time;
}

import { inspect, isDeepStrictEqual } from 'node:util';
import type { Guarantee } from 'tidemark';

export const show = (records: readonly unknown[]): string =>
  inspect(records, { breakLength: Infinity, compact: true, maxArrayLength: 20 });

/** The records of `all` that are left when each of `some` has taken away one that equals it. */
export function without(all: readonly unknown[], some: readonly unknown[]): unknown[] {
  const left = [...all];
  for (const record of some) {
    const index = left.findIndex((each) => isDeepStrictEqual(each, record));
    if (index >= 0) left.splice(index, 1);
  }
  return left;
}

/** How `actual` falls short of a guarantee, if it does. */
export function shortfall(
  expected: readonly unknown[],
  actual: readonly unknown[],
  guarantee: Guarantee,
  ordered = false,
): string | undefined {
  const extra = without(actual, expected);
  const invented = extra.filter((record) => !expected.some((e) => isDeepStrictEqual(e, record)));
  const faults = Object.entries({
    lost:
      guarantee === 'at-most-once' || guarantee === 'best-effort' ? [] : without(expected, actual),
    repeated:
      guarantee === 'at-least-once' || guarantee === 'best-effort' ? [] : without(extra, invented),
    unexpected: invented,
  })
    .filter(([, records]) => records.length > 0)
    .map(([fault, records]) => `${fault} ${show(records)}`);
  const inOrder = !ordered || guarantee !== 'exactly-once' || isDeepStrictEqual(actual, expected);
  if (faults.length === 0 && inOrder) return undefined;
  return `Expected ${show(expected)} but got ${show(actual)}: ${faults.join(', ') || 'out of order'}`;
}

export function requireRecords(...args: Parameters<typeof shortfall>): void {
  const fault = shortfall(...args);
  if (fault) throw new Error(`${fault}.`);
}

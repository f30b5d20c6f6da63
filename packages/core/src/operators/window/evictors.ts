/** The built-in evictors. */
import { requireSynchronous } from '../../errors/async-callback.ts';
import { requireInteger, requireOptions } from '../../errors/checks.ts';
import { toMillis, type Duration } from '../../time/duration.ts';
import type { Evictor, TimestampedValue } from './functions.ts';
import { requireDelta } from './triggers.ts';

/** Options of the built-in evictors. */
export interface EvictorOptions {
  /** Evicts after the window's function instead of before it. Default: false. */
  readonly after?: boolean;
}

/** Keeps the last `count` records to arrive. */
export function countEvictor(count: number, options: EvictorOptions = {}): Evictor {
  requireInteger(count, "countEvictor's argument", 0);
  return evictor('countEvictor', options, (elements) =>
    elements.slice(Math.max(elements.length - count, 0)),
  );
}

/** Keeps the records that are less than `keep` older than the window's newest. Without timestamps it keeps all. */
export function timeEvictor(keep: Duration, options: EvictorOptions = {}): Evictor {
  const millis = toMillis(keep, "timeEvictor's argument");
  return evictor('timeEvictor', options, (elements) => {
    if (elements[0]?.timestamp === undefined) return elements;
    const timeOf = ({ timestamp }: TimestampedValue<unknown>) => timestamp ?? -Infinity;
    const newest = elements.reduce((time, element) => Math.max(time, timeOf(element)), -Infinity);
    return elements.filter((element) => timeOf(element) > newest - millis);
  });
}

/** Keeps the records that differ by less than `threshold` from the last to arrive. */
export function deltaEvictor<T>(
  threshold: number,
  delta: (earlier: T, later: T) => number,
  options: EvictorOptions = {},
): Evictor<T> {
  requireDelta(threshold, delta, 'deltaEvictor');
  return evictor<T>('deltaEvictor', options, (elements) =>
    elements.filter(
      ({ value }) => !(requireSynchronous(delta(value, elements.at(-1)!.value)) >= threshold),
    ),
  );
}

function evictor<T>(
  owner: string,
  options: EvictorOptions,
  keep: <E extends TimestampedValue<T>>(elements: readonly E[]) => readonly E[],
): Evictor<T> {
  const { after } = requireOptions(options, owner, ['after']);
  return after ? { evictAfter: keep } : { evictBefore: keep };
}

/** Which windows a record belongs to. */
import { requireSynchronous } from '../../errors/async-callback.ts';
import { invalid, requireOneOf, requireOptions } from '../../errors/checks.ts';
import type { TimeDomain } from '../../state/timers.ts';
import { toMillis, type Duration } from '../../time/duration.ts';

/** The times from `start` up to, and without, `end`. A global window spans all of time. */
export interface TimeWindow {
  readonly start: number;
  readonly end: number;
  /** `end - 1`, which is the timestamp of the window's results. */
  readonly maxTimestamp: number;
}

/** Options of `sessionWindows`. */
export interface SessionOptions {
  /** Whether records are placed by their timestamps or by the job's clock. Default: `'event'`. */
  readonly time?: TimeDomain;
}

/** Options of `tumblingWindows` and `slidingWindows`. */
export interface WindowOptions extends SessionOptions {
  /** Shifts the windows from the epoch: `'-8h'` makes days start at midnight in UTC+8. */
  readonly offset?: Duration;
}

/** Windows of one size, one starting at `offset` plus each multiple of `slide`. */
export interface Grid {
  readonly kind: 'grid';
  readonly size: number;
  readonly slide: number;
  readonly offset: number;
}

export type Shape =
  | Grid
  | {
      readonly kind: 'session';
      readonly gap: number | undefined;
      gapOf(this: void, value: unknown): number;
    }
  | { readonly kind: 'global' };

declare const assigns: unique symbol;

/** Says which windows a record of type `T` belongs to. Pass it to `window` or `windowAll`. */
export interface WindowAssigner<T = unknown> {
  /** The time that closes the windows. Global windows have none. */
  readonly time: TimeDomain | undefined;
  /** @internal */
  readonly shape: Shape;
  readonly [assigns]?: (value: T) => void;
}

const MOST_WINDOWS_PER_RECORD = 1_000_000;

/** Windows of one size that follow each other without gap or overlap. */
export function tumblingWindows(size: Duration, options: WindowOptions = {}): WindowAssigner {
  return gridWindows('tumblingWindows', size, size, options);
}

/** Windows of one size, of which a new one starts every `slide`. */
export function slidingWindows(
  size: Duration,
  slide: Duration,
  options: WindowOptions = {},
): WindowAssigner {
  return gridWindows('slidingWindows', size, slide, options);
}

/** Windows that end once a key has had no record for more than `gap`, which may depend on the record. */
export function sessionWindows<T = unknown>(
  gap: Duration | ((value: T) => Duration),
  options: SessionOptions = {},
): WindowAssigner<T> {
  const time = timeOf(requireOptions(options, 'sessionWindows', ['time']), 'sessionWindows');
  const millis = (duration: Duration) => toMillis(duration, 'The gap of a session', 'positive');
  const fixed = typeof gap === 'function' ? undefined : millis(gap);
  const gapOf = (value: unknown) =>
    typeof gap === 'function' ? millis(requireSynchronous(gap(value as T))) : fixed!;
  return { time, shape: { kind: 'session', gap: fixed, gapOf } };
}

/** One window for each key, which never ends and fires only when a trigger says so. */
export function globalWindows(): WindowAssigner {
  return { time: undefined, shape: { kind: 'global' } };
}

export function timeWindow(start: number, end: number): TimeWindow {
  return { start, end, maxTimestamp: end - 1 };
}

/** The end of the last window that starts by `time`. */
export function lastEnd({ size, slide, offset }: Grid, time: number): number {
  return Math.floor((time - offset) / slide) * slide + offset + size;
}

/** The end of the first window that ends after `time`. */
export function firstEnd(grid: Grid, time: number): number {
  return lastEnd(grid, time - grid.size) + grid.slide;
}

function gridWindows(
  owner: string,
  givenSize: Duration,
  givenSlide: Duration,
  options: WindowOptions,
): WindowAssigner {
  requireOptions(options, owner, ['time', 'offset']);
  const size = wholeMillis(givenSize, `The size of ${owner}`, 'positive');
  const slide = wholeMillis(givenSlide, `The slide of ${owner}`, 'positive');
  const offset = wholeMillis(options.offset ?? 0, `The offset of ${owner}`, 'any');
  if (Math.abs(offset) >= slide) {
    throw invalid(`The offset of ${owner}`, `less than ${slide} ms either way`, options.offset);
  }
  if (size / slide > MOST_WINDOWS_PER_RECORD) {
    throw invalid(`The slide of ${owner}`, 'at least a millionth of the size', givenSlide);
  }
  return { time: timeOf(options, owner), shape: { kind: 'grid', size, slide, offset } };
}

function wholeMillis(duration: Duration, what: string, range: 'positive' | 'any'): number {
  const millis = toMillis(duration, what, range);
  if (!Number.isInteger(millis)) throw invalid(what, 'a whole number of milliseconds', duration);
  return millis;
}

function timeOf({ time = 'event' }: SessionOptions, owner: string): TimeDomain {
  return requireOneOf(time, `The time of ${owner}`, ['event', 'processing']);
}

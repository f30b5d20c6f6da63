import {
  invalid,
  requireFunction,
  requireInteger,
  requireOneOf,
  requireOptions,
} from '../../errors/checks.ts';
import type { StateCodec } from '../../state/descriptors.ts';
import { toMillis, type Duration } from '../../time/duration.ts';
import { requirePolicy, type BadRecordPolicy } from '../bad-records.ts';

/** What one call of `mapAsync`'s function is told. */
export interface AsyncContext {
  /** Aborts when the result is no longer wanted: on a time-out, or when the job has no use for it. */
  readonly signal: AbortSignal;
  /** 1 for a record's first call, 2 for its first retry. A restore starts again at 1. */
  readonly attempt: number;
  /** The record's event time. */
  readonly timestamp: number | undefined;
}

/** The function of `mapAsync`. */
export type AsyncFunction<T, O> = (value: T, ctx: AsyncContext) => O | PromiseLike<O>;

/** When and how often a call is made again. After the last retry, its result or error stands. */
export interface RetryOptions<O> {
  /** The most retries of one record, on top of its first call. */
  readonly retries: number;
  /** The wait before the first retry. Default: 100 ms. */
  readonly delay?: Duration;
  /** By how much each wait exceeds the last. Default: 2. */
  readonly multiplier?: number;
  /** Default: 1 min, or `delay` if that is longer. */
  readonly maxDelay?: Duration;
  /** Which errors to retry. Default: all, unless `ifResult` is given. */
  readonly ifError?: (error: unknown) => boolean;
  /** Which results to retry. Default: none. */
  readonly ifResult?: (result: O) => boolean;
  /**
   * What the end of input does. With `'last-try'`, the default and Flink's rule, waiting retries
   * are made at once and nothing is retried after that. `'continue'` keeps to the schedule.
   */
  readonly atEnd?: 'last-try' | 'continue';
}

/** The options of `mapAsync`. Limits hold for each subtask. */
export interface AsyncOptions<T, O> {
  /** The most records whose call is running or waiting for a retry. Default: the capacity. */
  readonly concurrency?: number;
  /**
   * The most that is held: those records, results that wait their turn, and watermarks.
   * Default: 100, or twice the concurrency if that is more.
   */
  readonly capacity?: number;
  /** If false, results leave as they come, though never across a watermark. Default: true. */
  readonly ordered?: boolean;
  /** The time that a record gets, from its first call and over all retries. Default: no limit. */
  readonly timeout?: Duration;
  /** Supplies the result of a record that timed out. Without it, a time-out is a failure. */
  onTimeout?(this: void, value: T): O;
  /** Default: a call is made once. */
  readonly retry?: RetryOptions<O>;
  /** What becomes of a record whose last call failed or timed out. Default: `'fail'`. */
  readonly onBadRecord?: BadRecordPolicy<T>;
  /** Stores records that are not plain data, when a checkpoint finds them in flight. */
  readonly codec?: StateCodec<T>;
}

export type AsyncSettings = ReturnType<typeof asyncSettings>;

/** Checks the options, and fills in the defaults. */
export function asyncSettings(
  fn: AsyncFunction<unknown, unknown>,
  options: AsyncOptions<unknown, unknown>,
) {
  requireFunction(fn, "mapAsync's first argument");
  const { concurrency, onTimeout, codec } = requireOptions(options, 'mapAsync', [
    'concurrency',
    'capacity',
    'ordered',
    'timeout',
    'onTimeout',
    'retry',
    'onBadRecord',
    'codec',
  ]);
  if (concurrency !== undefined) requireInteger(concurrency, "mapAsync's concurrency", 1);
  const capacity = options.capacity ?? Math.max(100, 2 * (concurrency ?? 0));
  requireInteger(capacity, "mapAsync's capacity", concurrency ?? 1);

  const timeout = toMillis(options.timeout ?? 0, "mapAsync's timeout", 'any');
  if (timeout <= 0 && options.timeout !== undefined && options.retry !== undefined)
    throw invalid("mapAsync's timeout", 'above zero when there are retries', options.timeout);
  if (onTimeout !== undefined) {
    requireFunction(onTimeout, "mapAsync's onTimeout");
    if (timeout <= 0)
      throw invalid("mapAsync's timeout", 'above zero when there is an onTimeout', options.timeout);
  }
  if (
    codec !== undefined &&
    [typeof codec?.encode, typeof codec?.decode].some((type) => type !== 'function')
  )
    throw invalid("mapAsync's codec", 'an object with the methods encode and decode', codec);

  return {
    fn,
    capacity,
    concurrency: concurrency ?? capacity,
    ordered: requireOneOf(options.ordered ?? true, "mapAsync's ordered", [true, false]),
    timeout,
    onTimeout,
    retry: retrySettings(options.retry === undefined ? { retries: 0 } : options.retry),
    onBadRecord: requirePolicy(options.onBadRecord, "mapAsync's onBadRecord"),
    codec,
  };
}

function retrySettings(options: RetryOptions<unknown>) {
  const {
    retries,
    multiplier = 2,
    ifResult = () => false,
    ifError = () => options.ifResult === undefined,
    atEnd = 'last-try',
  } = requireOptions(options, "mapAsync's retry", [
    'retries',
    'delay',
    'multiplier',
    'maxDelay',
    'ifError',
    'ifResult',
    'atEnd',
  ]);
  const first = toMillis(options.delay ?? 100, 'retry.delay');
  const longest = toMillis(options.maxDelay ?? Math.max(first, 60_000), 'retry.maxDelay');
  if (longest < first)
    throw invalid('retry.maxDelay', `at least the delay of ${first} ms`, options.maxDelay);
  if (typeof multiplier !== 'number' || !(multiplier >= 1))
    throw invalid('retry.multiplier', 'a number of 1 or more', multiplier);
  return {
    retries: requireInteger(retries, 'retry.retries', 0),
    ifError: requireFunction<(error: unknown) => boolean>(ifError, 'retry.ifError'),
    ifResult: requireFunction<(result: unknown) => boolean>(ifResult, 'retry.ifResult'),
    atEnd: requireOneOf(atEnd, 'retry.atEnd', ['last-try', 'continue']),
    /** The wait after the nth call. */
    delayAfter: (calls: number) => Math.min(first * multiplier ** (calls - 1) || 0, longest),
  };
}

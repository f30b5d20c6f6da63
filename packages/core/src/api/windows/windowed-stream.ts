import { requireFunction, requireInteger } from '../../errors/checks.ts';
import { mistake } from '../../errors/error.ts';
import type { Key } from '../../keys/key.ts';
import type { AggregationKind } from '../../operators/aggregations.ts';
import type { OrFactory } from '../../operators/process/functions.ts';
import { countEvictor } from '../../operators/window/evictors.ts';
import { aggregatingFold, fieldFold, reducingFold } from '../../operators/window/folds.ts';
import type {
  ProcessAllWindowFunction,
  ProcessWindowFunction,
} from '../../operators/window/functions.ts';
import { countTrigger, purgingTrigger } from '../../operators/window/triggers.ts';
import {
  requireAggregate,
  type AggregateFunction,
  type StorageOptions,
} from '../../state/descriptors.ts';
import type { DataStream } from '../data-stream.ts';
import { requireField, type Comparable, type FieldOf, type Summable } from '../keyed-stream.ts';
import type { FoldOptions } from './storage.ts';
import { addWindowStep } from './window-step.ts';
import { Windows } from './windows.ts';

/** What keyed and unkeyed windows have in common: the functions that need no key. */
export abstract class FoldableWindows<T> extends Windows<T> {
  /** The sum of a field, or of the records if they are numbers. Other fields are those of the window's first record. */
  sum(field?: FieldOf<T, Summable>, options?: FoldOptions<T>): DataStream<T> {
    return this.#byField('sum', field, options);
  }

  /** The minimum of a field. Other fields are those of the window's first record. */
  min(field?: FieldOf<T, Comparable>, options?: FoldOptions<T>): DataStream<T> {
    return this.#byField('min', field, options);
  }

  /** The maximum of a field. Other fields are those of the window's first record. */
  max(field?: FieldOf<T, Comparable>, options?: FoldOptions<T>): DataStream<T> {
    return this.#byField('max', field, options);
  }

  /** The whole record with the least value of a field; the earlier one on a tie. */
  minBy(field: FieldOf<T, Comparable>, options?: FoldOptions<T>): DataStream<T> {
    return this.#byField('minBy', field, options);
  }

  /** The whole record with the greatest value of a field; the earlier one on a tie. */
  maxBy(field: FieldOf<T, Comparable>, options?: FoldOptions<T>): DataStream<T> {
    return this.#byField('maxBy', field, options);
  }

  #byField(kind: AggregationKind, field: unknown, options?: FoldOptions<T>): DataStream<T> {
    const name = requireField(field, kind);
    return addWindowStep(this, kind, {
      createFold: (specialize) => fieldFold(kind, name, options?.commutative === true, specialize),
      summed: kind === 'sum' ? name : undefined,
      options,
    });
  }
}

/** A keyed stream in windows. Each result has its window's `maxTimestamp`. */
export class WindowedStream<T, K extends Key = Key> extends FoldableWindows<T> {
  /** Keeps each window's records, and hands them to a function when it fires. */
  process<O>(
    fn: OrFactory<ProcessWindowFunction<K, T, O>>,
    options?: StorageOptions<T>,
  ): DataStream<O> {
    return addWindowStep(this, 'process', { fn, options });
  }

  /**
   * Folds each window's records into one as they arrive. A record can be in several windows, so return
   * a new value instead of changing the old. A process function gets the result as its only element.
   */
  reduce<O>(
    reduce: (accumulated: T, value: T) => T,
    fn: OrFactory<ProcessWindowFunction<K, T, O>>,
    options?: FoldOptions<T>,
  ): DataStream<O>;
  reduce(reduce: (accumulated: T, value: T) => T, options?: FoldOptions<T>): DataStream<T>;
  reduce(reduce: (accumulated: T, value: T) => T, ...rest: unknown[]): unknown {
    return addReduce(this, reduce, rest);
  }

  /** Folds each window's records into an accumulator as they arrive. A process function gets the result as its only element. */
  aggregate<A, R, O>(
    aggregate: AggregateFunction<T, A, R>,
    fn: OrFactory<ProcessWindowFunction<K, R, O>>,
    options?: FoldOptions<A>,
  ): DataStream<O>;
  aggregate<A, R>(aggregate: AggregateFunction<T, A, R>, options?: FoldOptions<A>): DataStream<R>;
  aggregate(aggregate: AnyAggregate, ...rest: unknown[]): unknown {
    return addAggregate(this, aggregate, rest);
  }
}

/** A whole stream in windows, in one subtask. Its methods are those of `WindowedStream`, without the key. */
export class AllWindowedStream<T> extends FoldableWindows<T> {
  /** Keeps each window's records, and hands them to a function when it fires. */
  process<O>(
    fn: OrFactory<ProcessAllWindowFunction<T, O>>,
    options?: StorageOptions<T>,
  ): DataStream<O> {
    return addWindowStep(this, 'process', { fn, options });
  }

  /** As `WindowedStream.reduce`. */
  reduce<O>(
    reduce: (accumulated: T, value: T) => T,
    fn: OrFactory<ProcessAllWindowFunction<T, O>>,
    options?: FoldOptions<T>,
  ): DataStream<O>;
  reduce(reduce: (accumulated: T, value: T) => T, options?: FoldOptions<T>): DataStream<T>;
  reduce(reduce: (accumulated: T, value: T) => T, ...rest: unknown[]): unknown {
    return addReduce(this, reduce, rest);
  }

  /** As `WindowedStream.aggregate`. */
  aggregate<A, R, O>(
    aggregate: AggregateFunction<T, A, R>,
    fn: OrFactory<ProcessAllWindowFunction<R, O>>,
    options?: FoldOptions<A>,
  ): DataStream<O>;
  aggregate<A, R>(aggregate: AggregateFunction<T, A, R>, options?: FoldOptions<A>): DataStream<R>;
  aggregate(aggregate: AnyAggregate, ...rest: unknown[]): unknown {
    return addAggregate(this, aggregate, rest);
  }
}

type AnyAggregate = AggregateFunction<unknown, unknown, unknown>;

/** Makes global windows fire by count. */
export function byCount<W extends Pick<Windows<never>, 'trigger' | 'evictor'>>(
  windows: W,
  size: number,
  slide: number | undefined,
): W {
  requireInteger(size, 'The size of a count window', 1);
  if (slide === undefined) return windows.trigger(purgingTrigger(countTrigger(size))) as never;
  requireInteger(slide, 'The slide of a count window', 1);
  return windows.evictor(countEvictor(size)).trigger(countTrigger(slide)) as never;
}

function addReduce<T>(
  windows: Windows<T>,
  reduce: (accumulated: T, value: T) => T,
  rest: unknown[],
): DataStream<unknown> {
  requireFunction(reduce, "reduce's first argument");
  const { fn, options } = functionAndOptions(rest);
  const createFold = () => reducingFold(reduce, options?.commutative === true);
  return addWindowStep(windows, 'reduce', { createFold, fn, options });
}

function addAggregate<T>(
  windows: Windows<T>,
  aggregate: AnyAggregate,
  rest: unknown[],
): DataStream<unknown> {
  requireAggregate(aggregate, 'aggregate');
  const { fn, options } = functionAndOptions(rest);
  const commutative = options?.commutative === true;
  const { assigner, evictor } = windows.windowing;
  const sessions = assigner.shape.kind === 'session' && !evictor;
  if ((sessions || commutative) && typeof aggregate.merge !== 'function') {
    throw mistake(
      'INVALID_WINDOW',
      `${sessions ? 'Sessions need' : 'The option commutative needs'} to combine accumulators. Give the aggregate function a method merge(a, b).`,
    );
  }
  const createFold = () => aggregatingFold(aggregate, commutative);
  return addWindowStep(windows, 'aggregate', { createFold, fn, options });
}

/** Tells `(fn, options?)` from `(options?)`. */
function functionAndOptions([first, second]: unknown[]) {
  const hasFunction =
    second !== undefined || typeof first === 'function' || 'process' in Object(first);
  return {
    fn: (hasFunction ? first : undefined) as OrFactory<object> | undefined,
    options: (hasFunction ? second : first) as FoldOptions<unknown> | undefined,
  };
}

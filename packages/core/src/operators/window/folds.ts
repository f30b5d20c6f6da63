/** What a window keeps of its records, for each kind of window function. */
import { requireSynchronous } from '../../errors/async-callback.ts';
import type { AggregateFunction } from '../../state/descriptors.ts';
import type { CellMapper } from '../../state/schema.ts';
import { aggregation, type AggregationKind, type Fold } from '../aggregations.ts';
import { reduceFold } from '../rolling.ts';
import type { Specialize } from '../specialize.ts';

/** A fold whose accumulator is a window's contents. An accumulator of `undefined` is an empty window. */
export interface WindowFold extends Fold {
  /** Combines the contents of two sessions, the earlier first. It may change either. */
  readonly merge: ((a: unknown, b: unknown) => unknown) | undefined;
  /** As `result`, for an accumulator that is not needed again. */
  lastResult(this: void, accumulator: unknown): unknown;
  /** The accumulator of no records, if there is such a thing. */
  readonly empty?: () => unknown;
  /** Set if a window may be put together from parts that were folded apart. */
  readonly slicing?: Slicing | undefined;
}

/** How to get, from the accumulators of slices, what folding their records by arrival would give. */
export interface Slicing {
  /** The part of an accumulator that is combined. */
  summarize(this: void, accumulator: unknown): unknown;
  /** Changes neither summary. `a` is the one whose first record, or winning record, arrived first. */
  combine(this: void, a: unknown, b: unknown): unknown;
  /** An accumulator that shares nothing changeable, from a summary and the accumulator that came first. */
  complete(this: void, summary: unknown, lead: unknown): unknown;
  /** Whether one record wins: `add` and `combine` then return their first argument while it does. */
  readonly picks: boolean;
  /** Whether the result stays exact with `value` added to `held`, in a window of so many slices. */
  admits(this: void, value: unknown, held: unknown, slices: number): boolean;
}

const same = (accumulator: unknown) => accumulator;

/** Keeps every record, in order of arrival. */
export const listFold: WindowFold = {
  first: (value) => [value],
  add(list, value) {
    (list as unknown[]).push(value);
    return list;
  },
  result: (list) => (list as unknown[]).slice(),
  lastResult: same,
  merge(a, b) {
    for (const value of b as unknown[]) (a as unknown[]).push(value);
    return a;
  },
  empty: () => [],
};

export function addTo(fold: WindowFold, accumulator: unknown, value: unknown): unknown {
  return requireSynchronous(
    accumulator === undefined ? fold.first(value) : fold.add(accumulator, value),
  );
}

/** Converts each of the user's values in a window's contents. */
export type EachItem = (contents: unknown, convert: CellMapper) => unknown;

/** What is stored of a window that uses this fold: in words, and where the user's values are in it. */
export function itemsOf(fold: WindowFold): { description: string; eachItem: EachItem } {
  return fold === listFold
    ? {
        description: 'records',
        eachItem: (list, convert) => (list as unknown[]).map((value) => convert(value)),
      }
    : { description: 'accumulators', eachItem: (accumulator, convert) => convert(accumulator) };
}

export function reducingFold(
  reduce: (accumulated: never, value: never) => unknown,
  commutative: boolean,
): WindowFold {
  const fold = reduceFold(reduce);
  const slicing = commutative ? inAnyOrder(fold.add, same) : undefined;
  return { ...fold, lastResult: same, merge: fold.add, slicing };
}

export function aggregatingFold(
  fn: AggregateFunction<unknown, unknown, unknown>,
  commutative: boolean,
): WindowFold {
  const empty = () => requireSynchronous(fn.createAccumulator());
  const merge = fn.merge && ((a: unknown, b: unknown) => requireSynchronous(fn.merge!(a, b)));
  const result = (accumulator: unknown) => requireSynchronous(fn.getResult(accumulator));
  const copy = (accumulator: unknown) => merge!(empty(), accumulator);
  return {
    first: (value) => fn.add(value, empty()),
    add: (accumulator, value) => fn.add(value, accumulator),
    result,
    lastResult: result,
    merge,
    empty,
    slicing: merge && commutative ? inAnyOrder((a, b) => merge(copy(a), b), copy) : undefined,
  };
}

/** An accumulator of these is itself a record, so adding one to another merges them. */
export function fieldFold(
  kind: AggregationKind,
  field: PropertyKey | undefined,
  commutative: boolean,
  specialize: Specialize,
): WindowFold {
  const fold = aggregation(kind, field, specialize);
  const slicing = specialize(slicingKernel)(fold.result, kind, field, commutative);
  return { ...fold, lastResult: same, merge: fold.add, slicing };
}

const slicingKernel = (
  copy: Fold['result'],
  kind: AggregationKind,
  field: PropertyKey | undefined,
  commutative: boolean,
): Slicing => {
  const picks = kind.endsWith('By');
  const sums = kind === 'sum';
  const least = kind.startsWith('min');
  const read = (record: unknown) =>
    (field === undefined ? record : (record as Record<PropertyKey, unknown>)[field]) as number;
  return {
    picks,
    summarize: read,
    combine(a: number, b: number) {
      if (sums) return a + b;
      return (least ? b < a : b > a) ? b : a;
    },
    complete(summary, lead) {
      if (field === undefined) return summary;
      const record = copy(lead) as Record<PropertyKey, unknown>;
      record[field] = summary;
      return record;
    },
    admits(value, held, slices) {
      if (commutative) return true;
      const operand = read(value);
      if (typeof operand !== 'number') return false;
      // What wins among NaNs, or between 0 and -0, depends on the order of all records.
      if (!sums) return !Number.isNaN(operand) && !Object.is(operand, -0);
      // So does rounding, which only whole numbers of moderate size escape.
      const sum = held === undefined ? operand : read(held) + operand;
      return Number.isInteger(operand) && Math.abs(sum) * slices <= Number.MAX_SAFE_INTEGER;
    },
  };
};

function inAnyOrder(combine: Slicing['combine'], copy: Fold['result']): Slicing {
  return {
    summarize: same,
    combine,
    complete: (summary) => copy(summary),
    picks: false,
    admits: () => true,
  };
}

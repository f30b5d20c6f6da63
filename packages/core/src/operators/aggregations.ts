/** sum, min, max, minBy and maxBy, as folds that rolling aggregates and windows share. */
import { mistake } from '../errors/error.ts';
import { preview } from '../errors/preview.ts';
import type { Specialize } from './specialize.ts';

export type AggregationKind = 'sum' | 'min' | 'max' | 'minBy' | 'maxBy';

/** Folds records into an accumulator. It changes no record, and shares no accumulator with one. */
export interface Fold<T = unknown, A = unknown, R = unknown> {
  /** The accumulator after a first record. */
  first(this: void, value: T): A;
  /** The accumulator after one more. It may be the given one, changed. */
  add(this: void, accumulator: A, value: T): A;
  /** What to emit. Later calls of `add` leave it as it is. */
  result(this: void, accumulator: A): R;
}

type Row = Record<PropertyKey, number>;

/**
 * `sum`, `min` and `max` change only the field and keep the rest of the first record. `minBy` and
 * `maxBy` keep the whole winning record, and the earlier one on a tie. With no field, the records
 * themselves are compared or added.
 */
export function aggregation(
  kind: AggregationKind,
  field: PropertyKey | undefined,
  specialize: Specialize,
): Fold {
  const check = (operand: unknown) => {
    const type = typeof operand;
    if (type === 'number' || type === 'bigint') return;
    if (kind !== 'sum' && (type === 'string' || operand instanceof Date)) return;
    const what = field === undefined ? 'the record' : `its field ${preview(field)}`;
    const expected = kind === 'sum' ? 'a number or bigint' : 'a number, bigint, string or Date';
    throw mistake(
      'INVALID_FIELD',
      `${kind} needs ${expected}, but ${what} is ${preview(operand)}. Convert it with map, or filter such records out.`,
    );
  };
  const sign = kind === 'sum' ? 0 : kind.startsWith('min') ? -1 : 1;
  return specialize(aggregationKernel)(field, sign, kind.endsWith('By'), check, copyRecord) as Fold;
}

const aggregationKernel = (
  field: PropertyKey | undefined,
  sign: number,
  whole: boolean,
  check: (operand: unknown) => void,
  copyOther: (record: Row) => Row,
) => {
  const read = (record: Row) => {
    const operand = (field === undefined ? record : record[field]) as number;
    if (typeof operand !== 'number') check(operand);
    return operand;
  };
  const copy = (record: Row) => {
    if (field === undefined) return record;
    return record.constructor === Object ? { ...record } : copyOther(record);
  };
  return {
    first(record: Row) {
      read(record);
      return copy(record);
    },
    add(accumulator: Row, record: Row) {
      const operand = read(record);
      const held = (field === undefined ? accumulator : accumulator[field]) as number;
      if (sign !== 0 && !(sign < 0 ? operand < held : operand > held)) return accumulator;
      if (whole) return copy(record);
      const next = sign === 0 ? held + operand : operand;
      if (field === undefined) return next;
      accumulator[field] = next;
      return accumulator;
    },
    result: copy,
  };
};

/** A shallow copy of a tuple or a class instance. */
function copyRecord(record: Row): Row {
  if (Array.isArray(record)) return record.slice() as unknown as Row;
  return Object.assign(
    Object.create(Object.getPrototypeOf(record) as object | null) as Row,
    record,
  );
}

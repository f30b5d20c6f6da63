import { Fault, quote } from '../fault.ts';
import { parseDate, type DateOrder } from './dates.ts';
import { isAmbiguous, plainNumber, withPlainSigns, type DecimalMark } from './numbers.ts';

export interface CellValues {
  string: string;
  number: number;
  integer: number;
  bigint: bigint;
  boolean: boolean;
  date: Date;
}

export interface Column {
  readonly name: string;
  readonly type: keyof CellValues;
  /** An empty cell is null. */
  readonly optional: boolean;
}

export interface CellSettings {
  readonly decimal: DecimalMark | undefined;
  readonly dateOrder: DateOrder | undefined;
}

/** What most cells hold, and `Number` reads as it is. Three decimals may be a thousand. */
const SIMPLE = { integer: /^-?\d{1,15}$/, number: /^-?\d{1,15}(?:\.(?:\d\d?|\d{4,}))?$/ };
/** No number or date is longer, and the patterns stay cheap. */
const LONGEST_VALUE = 400;
const NO_VALUE = /^(?:null|#?n\/?a|\\N)?$/i;
const BOOLEANS = new Map([
  ...['true', 'yes', 'y', 't', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'n', 'f', '0'].map((word) => [word, false] as const),
]);
const EXPECTED = {
  number: 'a number',
  integer: 'a whole number',
  bigint: 'a whole number',
  boolean: 'true or false',
  date: 'a date',
};

/** Files with other delimiters mostly come from where 1.234 is a thousand and more. */
export const impliesPoint = (delimiter: string): boolean => delimiter === ',' || delimiter === '\t';

/** Gives the cells of one input their types. */
export class CellReader {
  /** Whether 1.234 is in doubt: for the delimiter's sake, or once a decimal comma has been seen. */
  doubtsPoint: boolean;
  readonly #settings: CellSettings;

  constructor(settings: CellSettings, doubtsPoint: boolean) {
    this.#settings = settings;
    this.doubtsPoint = doubtsPoint;
  }

  /** The value, or a `Fault`. */
  read(cell: string, column: Column): unknown {
    const { type, optional, name } = column;
    if (type === 'string') return optional && cell === '' ? null : cell;
    const text = cell.trim();
    if (type === 'integer' || type === 'number') {
      if (
        SIMPLE[this.#settings.decimal === ',' ? 'integer' : type].test(cell) &&
        cell.length <= LONGEST_VALUE
      )
        return Number(cell);
    }
    if (optional && NO_VALUE.test(text)) return null;
    if (text === '') {
      const remedy = `Fill it in, or give the column the type '${type}?'`;
      return new Fault('INVALID_CELL', `has nothing in column ${quote(name)}`, remedy);
    }
    const value = text.length > LONGEST_VALUE ? undefined : this.#parse(text, column);
    const remedy = "Correct the cell, or the column's type";
    return (
      value ?? new Fault('INVALID_CELL', `${holds(text, column)} is not ${EXPECTED[type]}`, remedy)
    );
  }

  #parse(text: string, column: Column): unknown {
    if (column.type === 'boolean') return BOOLEANS.get(text.toLowerCase());
    if (column.type !== 'date') return this.#number(text, column);
    const date = parseDate(text, this.#settings.dateOrder);
    if (date !== 'ambiguous') return date;
    const problem = `${holds(text, column)} could have the day or the month first`;
    return new Fault('AMBIGUOUS_VALUE', problem, "Set dateOrder to 'dmy', 'mdy' or 'ymd'");
  }

  #number(text: string, column: Column): unknown {
    const { decimal } = this.#settings;
    const spelt = withPlainSigns(text);
    if (!decimal && isAmbiguous(spelt) && (this.doubtsPoint || spelt.includes(','))) {
      const problem = `${holds(text, column)} could have a decimal mark or a thousands separator`;
      return new Fault('AMBIGUOUS_VALUE', problem, "Set decimal to '.' or ','");
    }
    let plain = plainNumber(spelt, decimal ?? '.');
    if (plain === undefined && !decimal) {
      plain = plainNumber(spelt, ',');
      if (plain !== undefined) this.doubtsPoint = true;
    }
    if (plain === undefined) return undefined;
    const digits = /^([+-]?\d+)(?:\.0+)?$/.exec(plain)?.[1];
    if (column.type === 'bigint') return digits === undefined ? undefined : BigInt(digits);
    const number = Number(plain);
    if (column.type === 'integer' && !Number.isInteger(number)) return undefined;
    const exact =
      Number.isSafeInteger(number) ||
      (digits === undefined ? column.type === 'number' : String(number) === digits);
    if (exact && Number.isFinite(number)) return number;
    const problem = `${holds(text, column)} would be read as ${number}`;
    return new Fault('INEXACT_NUMBER', problem, "Give the column the type 'bigint' or 'string'");
  }
}

const holds = (text: string, { name }: Column) =>
  `holds ${quote(text)} in column ${quote(name)}, which`;

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { OptionReader, refuse, show } from '../../options.ts';
import type { Format } from '../format.ts';
import { TEXT_OPTIONS, textSettings, type TextOptions } from '../text-options.ts';
import type { CellValues, Column } from './cells.ts';
import { CsvDecoder } from './decoder.ts';
import { CsvEncoder } from './encoder.ts';

/** The type of each column, by name. After `?`, an empty cell is null. */
export type CsvColumns = Readonly<Record<string, keyof CellValues | `${keyof CellValues}?`>>;

/** The record that such columns give. */
export type CsvRecord<C extends CsvColumns> = {
  -readonly [K in keyof C]: C[K] extends `${infer Type extends keyof CellValues}?`
    ? CellValues[Type] | null
    : CellValues[C[K] & keyof CellValues];
};

/** The options of {@link csv} and {@link tsv}. */
export interface CsvOptions<T = unknown> extends TextOptions<T> {
  /** Columns that must be there. Others are read as strings, and are not written. */
  readonly columns?: CsvColumns;
  /** One character. Default: found among comma, semicolon, tab and bar; a comma in writing. */
  readonly delimiter?: string;
  /** With false there is none, and `columns` names the cells in order. */
  readonly header?: boolean;
  /** The number of lines above the header. Default: the header is searched for. */
  readonly skipLines?: number;
  /** The decimal mark, which settles what 1,234 is. */
  readonly decimal?: '.' | ',';
  /** Settles what 03/04/2026 is. */
  readonly dateOrder?: 'dmy' | 'mdy' | 'ymd';
  /** With false, text that a spreadsheet would run as a formula is written with no `'` before it. */
  readonly escapeFormulas?: boolean;
}

/** Records take their type from the schema, or else from the columns. */
interface Table {
  <T>(options: CsvOptions<T> & { readonly schema: StandardSchemaV1<unknown, T> }): Format<T>;
  <const C extends CsvColumns>(options: CsvOptions & { readonly columns: C }): Format<CsvRecord<C>>;
  <T extends object = Record<string, string>>(options?: CsvOptions): Format<T>;
}

const OPTIONS = [
  'columns',
  'delimiter',
  'header',
  'skipLines',
  'decimal',
  'dateOrder',
  'escapeFormulas',
  ...TEXT_OPTIONS,
] as const;
const TYPES = ['string', 'number', 'integer', 'bigint', 'boolean', 'date'] as const;

/** Rows under a header, as objects. Cells stay strings unless `columns` gives a type. */
export const csv: Table = <T>(options: CsvOptions = {}) => table<T>('csv', options, undefined);

/** As {@link csv}, with a tab between cells. */
export const tsv: Table = <T>(options: CsvOptions = {}) => table<T>('tsv', options, '\t');

function table<T>(name: string, options: CsvOptions, usual: string | undefined): Format<T> {
  const reader = new OptionReader(name, options as CsvOptions<T>, OPTIONS);
  const isDelimiter = (value: unknown) =>
    value === undefined || (typeof value === 'string' && /^[^"\r\n\p{Cs}]$/u.test(value));
  const settings = {
    ...textSettings<T>(reader),
    columns: columnsOf(name, options.columns),
    delimiter: reader.check(
      'delimiter',
      usual,
      'one character, not a quote or line ending',
      isDelimiter,
    ),
    header: reader.choice('header', [true, false]),
    skipLines:
      options.skipLines === undefined ? undefined : reader.integer('skipLines', 0, 1_000_000),
    decimal: reader.choice('decimal', [undefined, '.', ',']),
    dateOrder: reader.choice('dateOrder', [undefined, 'dmy', 'mdy', 'ymd']),
    escapeFormulas: reader.choice('escapeFormulas', [true, false]),
  };
  if (!settings.header && settings.columns.length === 0) {
    refuse(`With header: false, ${name} needs columns, to name the cells in order.`);
  }
  // Where the names of the columns tell the delimiter, a wrong extension does no harm.
  const told = settings.header && settings.columns.length > 1;
  const reading = told ? { ...settings, delimiter: options.delimiter } : settings;
  return {
    extension: `.${name}`,
    createDecoder: (decoding) => new CsvDecoder(reading, decoding),
    createEncoder: () =>
      new CsvEncoder({ ...settings, name, delimiter: settings.delimiter ?? ',' }),
  };
}

function columnsOf(owner: string, columns: unknown = {}): Column[] {
  if (typeof columns !== 'object' || columns === null || Array.isArray(columns)) {
    refuse(`The columns of ${owner} must be like { id: 'string' }, but are ${show(columns)}.`);
  }
  return Object.entries(columns).map(([name, written]: [string, unknown]) => {
    const type = TYPES.find((each) => written === each || written === `${each}?`);
    if (type !== undefined) return { name, type, optional: written !== type };
    return refuse(
      `Column ${show(name)} of ${owner} has the type ${show(written)}. The types are ${TYPES.join(', ')}, each with ? after it if cells may be empty.`,
    );
  });
}

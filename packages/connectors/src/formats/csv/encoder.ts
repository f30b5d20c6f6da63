import { HALF_A_CHARACTER } from '../../text/encoding.ts';
import { quote } from '../fault.ts';
import type { Encoder } from '../format.ts';
import { unwritable } from '../unwritable.ts';
import { impliesPoint, type CellSettings, type Column } from './cells.ts';
import { isAmbiguous } from './numbers.ts';

export interface EncoderSettings extends CellSettings {
  /** The format's name in messages. */
  readonly name: string;
  readonly columns: readonly Column[];
  readonly delimiter: string;
  readonly header: boolean;
  readonly escapeFormulas: boolean;
}

const FORMULA = /^(?:[\t\r\n]|\s*[-=+@＝＋－＠])/;
const HARMLESS_NUMBER = /^[-+]\d+(?:[.,]\d+)?(?:e[-+]?\d+)?$/i;
// Every usual delimiter, since a spreadsheet may divide by another one and so start a new cell.
const NEEDS_QUOTES = /["\r\n,;\t|]|^\s|\s$|^\p{Cc}+$/u;

/** Writes the rows of one output, under one header. */
export class CsvEncoder implements Encoder<unknown> {
  readonly #settings: EncoderSettings;
  /** The declared columns, or else the fields of the first record. */
  #names: ReadonlySet<string> | undefined;

  constructor(settings: EncoderSettings) {
    this.#settings = settings;
  }

  encode(value: unknown): string {
    const { columns, header } = this.#settings;
    if (typeof value !== 'object' || value === null || Array.isArray(value)) {
      throw this.#refuse('it is not an object', 'Map it to one with a field for each column');
    }
    const record = value as Record<string, unknown>;
    const names =
      this.#names ??
      new Set(columns.length > 0 ? columns.map(({ name }) => name) : Object.keys(record));
    if (columns.length === 0) {
      if (Object.keys(record).length === 0)
        throw this.#refuse('it has no fields', 'Map it to a plain object');
      const stranger = Object.keys(record).find(
        (name) => !names.has(name) && record[name] !== undefined,
      );
      if (stranger !== undefined) {
        throw this.#refuse(
          `the header has no ${quote(stranger)}`,
          'List the fields to write in columns',
        );
      }
    }
    const row = this.#row(
      Array.from(names, (name, index) => {
        const inherited = name in Object.prototype && !Object.hasOwn(record, name);
        return this.#cell(inherited ? undefined : record[name], name, columns[index]);
      }),
    );
    const first = this.#names === undefined;
    this.#names = names;
    return first && header ? this.#row(Array.from(names, (name) => this.#text(name))) + row : row;
  }

  #row(cells: string[]): string {
    // A row of empty cells would be passed over as blank.
    if (!cells.some(Boolean)) cells[0] = '""';
    return `${cells.join(this.#settings.delimiter)}\n`;
  }

  #cell(value: unknown, name: string, column: Column | undefined): string {
    if (value === null || value === undefined) {
      if (!column || column.optional) return '';
      throw this.#refuse(`it has no ${quote(name)}`, `Give the column the type '${column.type}?'`);
    }
    if (column && !isOfType(value, column)) {
      throw this.#refuse(
        `${quote(name)} is not of type '${column.type}'`,
        "Convert it, or change the column's type",
      );
    }
    if (typeof value === 'string') return this.#text(value);
    if (typeof value === 'boolean' || typeof value === 'bigint') return this.#quoted(String(value));
    if (typeof value === 'number' && Number.isFinite(value)) return this.#number(value);
    if (value instanceof Date && !Number.isNaN(value.getTime()))
      return this.#quoted(value.toISOString());
    const problem = `${quote(name)} is not text, a finite number, a boolean or a valid Date`;
    throw this.#refuse(problem, 'Map it to one, or use jsonLines()');
  }

  #number(value: number): string {
    const { decimal, delimiter } = this.#settings;
    const text = String(value);
    if (decimal === ',') {
      const cell = text.replace('.', ',');
      return cell.includes(delimiter) ? `"${cell}"` : cell;
    }
    // 1.2340 cannot be mistaken for a thousand and more.
    return this.#quoted(
      !decimal && !impliesPoint(delimiter) && isAmbiguous(text) ? `${text}0` : text,
    );
  }

  #text(text: string): string {
    if (HALF_A_CHARACTER.test(text))
      throw this.#refuse('it holds half of a surrogate pair', 'Remove that');
    const guarded =
      this.#settings.escapeFormulas && FORMULA.test(text) && !HARMLESS_NUMBER.test(text);
    return this.#quoted(guarded ? `'${text}` : text);
  }

  #quoted(text: string): string {
    const needed = NEEDS_QUOTES.test(text) || text.includes(this.#settings.delimiter);
    return needed ? `"${text.replaceAll('"', '""')}"` : text;
  }

  #refuse(problem: string, remedy: string): Error {
    return unwritable(`${this.#settings.name}()`, problem, remedy);
  }
}

function isOfType(value: unknown, { type }: Column): boolean {
  if (type === 'date') return value instanceof Date;
  return type === 'integer' ? Number.isInteger(value) : typeof value === type;
}

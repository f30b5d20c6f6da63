import { Fault, quote } from '../fault.ts';
import type { Column } from './cells.ts';
import { badHeader, layoutOf, missingFrom, type Layout, type Reading } from './layout.ts';
import { RowSplitter } from './row-splitter.ts';

export interface HeaderSettings {
  readonly columns: readonly Column[];
  readonly delimiter: string | undefined;
  readonly header: boolean;
  /** When it is given, the header is not searched for. */
  readonly skipLines: number | undefined;
}

/** Where the header is, in indexes of the lines that were added, and what came of it. */
export interface Found {
  readonly result: Layout | Fault;
  readonly start: number;
  readonly end: number;
  /** The lines above it were taken for a title by their look alone. */
  readonly guessed?: boolean;
}

interface Row {
  readonly start: number;
  readonly end: number;
  /** The one with the most cells comes first. */
  readonly readings: readonly Reading[];
  beforeBlank?: boolean;
}

const DELIMITERS = [',', ';', '\t', '|'];
/** The rows in which a header is looked for, by its names and by its look. */
const [NAMED_REACH, GUESSED_REACH] = [20, 6];
// Old editors end a file with Ctrl-Z.
// oxlint-disable-next-line no-control-regex
export const BLANK = /^[\s,;|\x1a]*$/;

const filled = ({ cells }: Reading) => cells.filter((cell) => cell.trim() !== '').length;

/** Finds the delimiter and the header among an input's first lines, taking no more than it needs. */
export class HeaderSearch {
  readonly #settings: HeaderSettings;
  #delimiters: readonly string[];
  readonly #rows: Row[] = [];
  #count = 0;
  /** The row so far, while a quoted name runs over several lines. */
  #open: { readonly start: number; readonly text: string } | undefined;

  constructor(settings: HeaderSettings) {
    this.#settings = settings;
    this.#delimiters = settings.delimiter === undefined ? DELIMITERS : [settings.delimiter];
  }

  /** Takes the next line. Undefined asks for another. */
  add(line: string): Found | undefined {
    const start = this.#open?.start ?? this.#count;
    const text = this.#open ? `${this.#open.text}\n${line}` : line;
    const end = ++this.#count;
    const declared = /^"?sep=(.)"?[,;\s]*$/i.exec(text)?.[1];
    if (declared !== undefined && this.#rows.length === 0) {
      if (this.#settings.delimiter === undefined) this.#delimiters = [declared];
      return undefined;
    }
    if (BLANK.test(text)) {
      if (this.#rows.length > 0) this.#rows.at(-1)!.beforeBlank = true;
      return undefined;
    }
    const splits = this.#delimiters.map((delimiter) => {
      const splitter = new RowSplitter(delimiter);
      return { delimiter, outcome: splitter.start(text), cells: splitter.cells };
    });
    this.#open = splits.some(({ outcome }) => outcome === 'open') ? { start, text } : undefined;
    if (this.#open) return undefined;
    const readings = splits.filter(({ outcome }) => outcome === 'done');
    this.#rows.push({
      start,
      end,
      readings: readings.sort((a, b) => b.cells.length - a.cells.length),
    });
    return this.#decide(false);
  }

  /** No more lines will be added. Undefined if there was nothing but blank ones. */
  finish(): Found | undefined {
    if (this.#open) this.#rows.push({ start: this.#open.start, end: this.#count, readings: [] });
    return this.#rows.length === 0 ? undefined : this.#decide(true);
  }

  #decide(last: boolean): Found | undefined {
    const { header, columns, skipLines } = this.#settings;
    if (!header) return this.#withoutHeader();
    const final = last || skipLines !== undefined;
    return columns.length > 0 ? this.#byNames(final) : this.#byLook(final);
  }

  #withoutHeader(): Found {
    const names = this.#settings.columns.map(({ name }) => name);
    const { start, readings } = this.#rows[0]!;
    const fitting = readings.filter(({ cells }) => cells.length === names.length);
    if (fitting.length > 1 && names.length > 1)
      return { start, end: start, result: either(fitting) };
    const delimiter = (fitting[0] ?? readings[0])?.delimiter ?? this.#delimiters[0]!;
    return { start, end: start, result: { delimiter, names, width: names.length, padded: false } };
  }

  #byNames(final: boolean): Found | undefined {
    const { columns } = this.#settings;
    const rows = final || this.#rows.length >= NAMED_REACH ? this.#rows : this.#rows.slice(-1);
    const [best] = rows
      .flatMap((row) =>
        row.readings.map((reading) => ({ row, reading, missing: missingFrom(reading, columns) })),
      )
      .sort((a, b) => a.missing.length - b.missing.length);
    if (best?.missing.length === 0) return { ...best.row, result: layoutOf(best.reading, columns) };
    if (rows !== this.#rows) return undefined;
    if (!best) return { ...rows[0]!, result: MISQUOTED };
    const list = (names: readonly string[]) => names.slice(0, 20).map(quote).join(', ');
    const problem = `is not a header with ${list(best.missing)}: it has ${list(best.reading.cells)}`;
    return {
      ...best.row,
      result: badHeader(problem, 'Correct the header, or check columns, delimiter and header'),
    };
  }

  /** The first row, unless it is a title: a row below must then be wider, all names, and fit the next. */
  #byLook(final: boolean): Found | undefined {
    const rows = this.#rows;
    let widest = 0;
    for (let index = 0; index < GUESSED_REACH; index++) {
      const [row, next] = [rows[index], rows[index + 1]];
      if (!next && !final) return undefined;
      const reading = row?.readings[0];
      if (!row || !reading) break;
      if (index > 0 && filled(reading) > widest && headsRow(reading, next)) {
        return { ...row, result: layoutBy(row), guessed: true };
      }
      widest = Math.max(widest, filled(reading));
      const alone = filled(reading) === 1 && reading.cells[0] !== '';
      if (!alone && !row.beforeBlank && !reading.cells[0]!.startsWith('#')) break;
    }
    return { ...rows[0]!, result: layoutBy(rows[0]!) };
  }
}

const MISQUOTED = badHeader(
  'is a header with a quote out of place',
  'Correct it, or set skipLines',
);

function headsRow({ delimiter, cells }: Reading, next: Row | undefined): boolean {
  const below = next?.readings.find((reading) => reading.delimiter === delimiter);
  return (
    below?.cells.length === cells.length && !cells.some((cell) => /^\s*[-+]?\d[\d.,]*$/.test(cell))
  );
}

function layoutBy({ readings }: Row): Layout | Fault {
  const [first, second] = readings;
  if (!first) return MISQUOTED;
  const tied = first.cells.length > 1 && second?.cells.length === first.cells.length;
  return tied ? either(readings) : layoutOf(first, []);
}

function either([first, second]: readonly Reading[]): Fault {
  const problem = `could be divided by ${quote(first!.delimiter)} or by ${quote(second!.delimiter)}`;
  return new Fault('AMBIGUOUS_VALUE', problem, 'Set delimiter');
}

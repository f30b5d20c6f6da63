import { Fault, quote } from '../fault.ts';
import type { Column } from './cells.ts';
import { MOST_CELLS } from './row-splitter.ts';

/** How one input's rows are read. Checkpoints store it, since a resumed read never sees the header. */
export interface Layout {
  readonly delimiter: string;
  /** The field that each cell goes to. */
  readonly names: readonly string[];
  /** The number of cells, with any unnamed ones at the end, which must stay empty. */
  readonly width: number;
  /** The header has a space after each delimiter, so the rows will too. */
  readonly padded: boolean;
}

/** A row above the data, cut by one of the delimiters that it might have. */
export interface Reading {
  readonly delimiter: string;
  readonly cells: readonly string[];
}

const folded = (name: string) =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replaceAll(/[\s_\-\p{Cf}]/gu, '');

const cleaned = (cell: string) =>
  cell
    .replaceAll(/\p{Cf}/gu, '')
    .trim()
    .normalize();

/** The columns that a row does not name, whatever their case, spaces, hyphens and underscores. */
export function missingFrom({ cells }: Reading, columns: readonly Column[]): string[] {
  const present = new Set(cells.map(folded));
  return columns.map(({ name }) => name).filter((name) => !present.has(folded(name)));
}

export const badHeader = (problem: string, remedy: string): Fault =>
  new Fault('INVALID_HEADER', problem, remedy);

/** The layout under a header. A cell that matches a declared column takes that column's spelling. */
export function layoutOf(
  { delimiter, cells }: Reading,
  columns: readonly Column[],
): Layout | Fault {
  if (cells.length > MOST_CELLS)
    return badHeader(`has over ${MOST_CELLS} cells`, 'Check the line endings');
  const declared = new Map(columns.map(({ name }) => [folded(name), name]));
  const exact = new Set(columns.map(({ name }) => name));
  const written = cells.map(cleaned);
  const present = new Set(written);
  const names = written.slice(0, written.findLastIndex(Boolean) + 1).map((name, index) => {
    const match = exact.has(name) ? undefined : declared.get(folded(name));
    return match !== undefined && !present.has(match) ? match : name || `column${index + 1}`;
  });
  const seen = new Set<string>();
  const twice = names.find((name) => seen.size === seen.add(name).size);
  const remedy =
    'Correct the header, or name the columns in order with header: false and skipLines';
  if (twice !== undefined) return badHeader(`is a header with ${quote(twice)} twice`, remedy);
  const absent = columns.find(({ name }) => !seen.has(name));
  if (absent) return badHeader(`is a header without ${quote(absent.name)}`, remedy);
  if (names.some((name) => name.includes('\0'))) {
    return badHeader('holds NUL characters', 'Save the file as CSV, or set encoding');
  }
  const padded = cells.length > 1 && cells.slice(1).every((cell) => cell.startsWith(' '));
  return { delimiter, names, width: cells.length, padded };
}

import { Fault } from '../fault.ts';
import { CellReader, type CellSettings, type Column } from './cells.ts';
import type { Layout } from './layout.ts';
import { MOST_CELLS, RowSplitter } from './row-splitter.ts';

/** Makes records of the rows under one header. */
export class RowReader {
  readonly layout: Layout;
  readonly splitter: RowSplitter;
  readonly cells: CellReader;
  /** By position; undefined where the cell stays a string. */
  readonly #columns: readonly (Column | undefined)[];
  /** Has every field as its own, so that setting one called `__proto__` is plain data too. */
  readonly #template: Record<string, unknown>;

  constructor(
    layout: Layout,
    settings: CellSettings & { readonly columns: readonly Column[] },
    doubtsPoint: boolean,
  ) {
    const declared = new Map(settings.columns.map((column) => [column.name, column]));
    this.layout = layout;
    this.splitter = new RowSplitter(layout.delimiter, layout.padded);
    this.cells = new CellReader(settings, doubtsPoint);
    this.#columns = layout.names.map((name) => declared.get(name));
    // Declared columns come first, so that their order in the file makes no difference.
    const fields = [...declared.keys(), ...layout.names.filter((name) => !declared.has(name))];
    this.#template = Object.fromEntries(fields.map((name) => [name, null]));
  }

  /** The record of the row that the splitter has just finished. */
  record(): Record<string, unknown> | Fault {
    const { cells } = this.splitter;
    const { names, width } = this.layout;
    if (cells.length !== names.length) {
      const spare =
        cells.length === width && cells.slice(names.length).every((cell) => cell.trim() === '');
      if (!spare) {
        const count = cells.length > MOST_CELLS ? `over ${MOST_CELLS}` : cells.length;
        const problem = `has ${count} ${cells.length === 1 ? 'cell' : 'cells'} where ${names.length} are expected`;
        return new Fault(
          'INVALID_CSV',
          problem,
          'Quote cells that hold the delimiter, or check delimiter and skipLines',
        );
      }
    }
    const record = { ...this.#template };
    for (let index = 0; index < names.length; index++) {
      const column = this.#columns[index];
      const value = column ? this.cells.read(cells[index]!, column) : cells[index];
      if (value instanceof Fault) return value;
      record[names[index]!] = value;
    }
    return record;
  }
}

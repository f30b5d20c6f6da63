const [SPACE, QUOTE] = [32, 34];

/** Of a wider row only one more cell is kept, since each costs far more memory than its bytes. */
export const MOST_CELLS = 65_536;

/** `'open'`: a quoted cell goes on in the next line. `'bad'`: text follows a closing quote. */
export type Outcome = 'done' | 'open' | 'bad';

/**
 * Cuts a row into cells as RFC 4180 does, one line at a time. As spreadsheets do, it takes a quote
 * in the middle of an unquoted cell as text. Spaces around a quoted cell are dropped.
 */
export class RowSplitter {
  cells: string[] = [];
  readonly #delimiter: string;
  readonly #trims: boolean;
  /** The quoted cell so far. */
  #open = '';

  /** With `trims`, unquoted cells lose the spaces around them. */
  constructor(delimiter: string, trims = false) {
    this.#delimiter = delimiter;
    this.#trims = trims;
  }

  /** Takes the first line of a row. */
  start(line: string): Outcome {
    this.cells = [];
    return this.#split(line, false);
  }

  /** Takes a further line of an open row, and the line ending before it. */
  resume(ending: string, line: string): Outcome {
    this.#open += ending;
    return this.#split(line, true);
  }

  #split(line: string, quoted: boolean): Outcome {
    const delimiter = this.#delimiter;
    for (let at = 0; ; at += delimiter.length, quoted = false) {
      const first = quoted ? at : this.#pastSpaces(line, at);
      if (!quoted && line.charCodeAt(first) !== QUOTE) {
        const end = line.indexOf(delimiter, at);
        const cell = end < 0 ? line.slice(at) : line.slice(at, end);
        this.#add(this.#trims ? cell.trim() : cell);
        if (end < 0) return 'done';
        at = end;
        continue;
      }
      if (!quoted) [this.#open, at] = ['', first + 1];
      let close = line.indexOf('"', at);
      while (close >= 0 && line.charCodeAt(close + 1) === QUOTE)
        close = line.indexOf('"', close + 2);
      this.#open += line.slice(at, close < 0 ? line.length : close).replaceAll('""', '"');
      if (close < 0) return 'open';
      this.#add(this.#open);
      at = this.#pastSpaces(line, close + 1);
      if (at === line.length) return 'done';
      if (!line.startsWith(delimiter, at)) return 'bad';
    }
  }

  #add(cell: string): void {
    if (this.cells.length <= MOST_CELLS) this.cells.push(cell);
  }

  #pastSpaces(line: string, at: number): number {
    if (this.#delimiter !== ' ') while (line.charCodeAt(at) === SPACE) at++;
    return at;
  }
}

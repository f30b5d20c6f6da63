import type { TextPosition, Unframed } from '../../text/framer.ts';
import { Fault, tooLarge } from '../fault.ts';
import type { DecoderOptions, DecoderOutput, ReadPosition } from '../format.ts';
import { LineDecoder } from '../line-decoder.ts';
import type { TextSettings } from '../text-options.ts';
import { impliesPoint, type CellSettings } from './cells.ts';
import { BLANK, HeaderSearch, type Found, type HeaderSettings } from './header-search.ts';
import { badHeader, type Layout } from './layout.ts';
import { RowReader } from './row-reader.ts';

export type DecoderSettings<T> = TextSettings<T> & HeaderSettings & CellSettings;

/** Part of the stored format. */
interface State {
  /** Null once the header has been rejected. */
  readonly layout?: Layout | null;
  readonly doubtsPoint?: boolean;
  readonly singleUntil?: number;
}

/** A line that is held, since what it is depends on those after it. */
interface Line {
  readonly text: string;
  readonly ending: string;
  readonly start: TextPosition;
  readonly fault?: Fault;
}

/** Each held line costs memory beyond its bytes. */
const MOST_LINES = 100_000;
const MOST_HEADER_LINES = 200;
const QUOTE_REMEDY = 'Close the quote, and double any quote inside the cell';
const UNCLOSED = new Fault(
  'INVALID_CSV',
  'opens a quote that is not closed at the end of a cell',
  QUOTE_REMEDY,
);
const HEADLESS = badHeader('has no usable header above it', 'Correct the header');

/**
 * Reads rows from the framer's lines. A row whose quote is never closed is rejected as its first
 * line alone, and the lines that it swallowed are read again, so one stray quote costs one row.
 */
export class CsvDecoder<T> extends LineDecoder<T> {
  readonly #settings: DecoderSettings<T>;
  readonly #search: HeaderSearch;
  /** Undefined until the header is found, and null if it was rejected. */
  #rows: RowReader | null | undefined;
  /** The lines of an open row, or those read in search of the header. */
  #held: Line[] = [];
  /** Lines to read again, the next one last. */
  #again: Line[] = [];
  /** Before this offset, lines are being read again and may not open a row: that keeps it linear. */
  #singleUntil: number;
  #ended = false;

  constructor(settings: DecoderSettings<T>, options: DecoderOptions) {
    super({ encoding: settings.encoding }, options);
    const { layout, doubtsPoint = false, singleUntil = 0 } = (options.from?.state ?? {}) as State;
    this.#settings = settings;
    this.#search = new HeaderSearch(settings);
    this.#rows = layout && new RowReader(layout, settings, doubtsPoint);
    this.#singleUntil = singleUntil;
  }

  override get position(): ReadPosition {
    const start = (this.#held[0] ?? this.#again.at(-1))?.start ?? this.framer.position;
    const rows = this.#rows;
    if (rows === undefined) return start;
    const state: State = {
      layout: rows && rows.layout,
      doubtsPoint: rows?.cells.doubtsPoint ?? false,
      singleUntil: this.#singleUntil > start.offset ? this.#singleUntil : 0,
    };
    return { ...start, state: { ...start.state, ...state } };
  }

  override end(): void {
    super.end();
    this.#ended = true;
  }

  protected readLines(out: DecoderOutput<T>): boolean {
    for (;;) {
      const line = this.#again.pop() ?? this.framer.next();
      if (line === undefined) {
        if (!this.#ended || this.#held.length === 0) return true;
        if (this.#rows) this.#giveUp(UNCLOSED, out);
        else this.#settle(this.#search.finish(), out);
      } else if (typeof line === 'string' && this.#rows && this.#held.length === 0) {
        // The usual row needs no position, which is costly to work out.
        if (isBlank(line, this.#rows)) continue;
        if (this.#rows.splitter.start(line) !== 'done') this.#take(this.#hold(line), out);
        else if (!this.deliver(this.#record(this.#rows), line, out)) return false;
      } else if (!this.#take(this.#hold(line), out)) return false;
    }
  }

  #hold(line: string | Unframed | Line): Line {
    const { framer } = this;
    if (typeof line === 'string')
      return { text: line, ending: framer.ending, start: framer.lastStart };
    if ('start' in line) return line;
    const { code: _, record = '', ...start } = line;
    return { text: record, ending: framer.ending, start, fault: this.explain(line) };
  }

  /** Returns whether to go on. */
  #take(line: Line, out: DecoderOutput<T>): boolean {
    const rows = this.#rows;
    if (rows) return this.#takeRowLine(line, rows, out);
    if (rows === undefined) this.#takeHeaderLine(line, out);
    else if (line.fault || !BLANK.test(line.text)) out.reject(HEADLESS.of(line.text, line.start));
    return true;
  }

  #takeHeaderLine(line: Line, out: DecoderOutput<T>): void {
    if (line.start.line <= (this.#settings.skipLines ?? 0)) return;
    if (this.#held.length === 0 && !line.fault && BLANK.test(line.text)) return;
    const count = this.#held.push(line);
    const full =
      count >= MOST_HEADER_LINES ||
      line.fault?.code === 'RECORD_TOO_LARGE' ||
      this.#overflows(line);
    const found = this.#search.add(line.text) ?? (full ? this.#search.finish() : undefined);
    if (found) this.#settle(found, out);
    else if (full)
      this.#settle({ result: line.fault ?? HEADLESS, start: count - 1, end: count }, out);
  }

  #settle(found: Found | undefined, out: DecoderOutput<T>): void {
    const held = this.#held.splice(0);
    if (!found) return;
    const { start, end } = found;
    const header = held.slice(start, end);
    const result = header.find(({ fault }) => fault)?.fault ?? found.result;
    const place = held[start]!.start;
    if (result instanceof Fault) {
      this.#rows = null;
      this.#again = [...held.slice(0, start), ...held.slice(Math.max(end, start + 1))].reverse();
      // The header's fault is the one to see, so it goes first; a restore may repeat it.
      return out.reject(result.of(textOf(end > start ? header : [held[start]!]), place));
    }
    this.#rows = new RowReader(result, this.#settings, !impliesPoint(result.delimiter));
    this.#again = held.slice(end).reverse();
    if (!found.guessed) return;
    const problem = 'was taken as the header, and the lines above it as a title';
    out.warn?.({
      code: 'HEADER_GUESSED',
      line: place.line,
      problem,
      remedy: 'Confirm or correct that with columns or skipLines',
    });
  }

  #takeRowLine(line: Line, rows: RowReader, out: DecoderOutput<T>): boolean {
    const held = this.#held;
    const before = held.at(-1);
    if (!before && !line.fault && isBlank(line.text, rows)) return true;
    held.push(line);
    const outcome = before
      ? rows.splitter.resume(before.ending, line.text)
      : rows.splitter.start(line.text);
    const runaway =
      line.fault?.code === 'RECORD_TOO_LARGE' || held.length > MOST_LINES || this.#overflows(line);
    if (before && runaway) {
      const remedy = 'Look for a quote that is not closed, or raise maxRecordBytes';
      const tooMany = new Fault('RECORD_TOO_LARGE', `runs over ${MOST_LINES} lines`, QUOTE_REMEDY);
      this.#giveUp(held.length > MOST_LINES ? tooMany : tooLarge(this.maxRecordBytes, remedy), out);
    } else if (outcome === 'done') {
      this.#held = [];
      const result = held.find(({ fault }) => fault)?.fault ?? this.#record(rows);
      if (!(result instanceof Fault)) return out.collect(result);
      out.reject(
        result.of(result.code === 'RECORD_TOO_LARGE' ? undefined : textOf(held), held[0]!.start),
      );
    } else if (outcome === 'bad' || line.start.offset < this.#singleUntil)
      this.#giveUp(UNCLOSED, out);
    return true;
  }

  /** Whether the held lines, of which this is the last, are more than one record may be. */
  #overflows({ start, text }: Line): boolean {
    const { encoding } = this.framer;
    const size = encoding.name === 'UTF-8' ? Buffer.byteLength(text) : text.length * encoding.unit;
    return (
      this.#held.length > 1 &&
      start.offset - this.#held[0]!.start.offset + size > this.maxRecordBytes
    );
  }

  #giveUp(fault: Fault, out: DecoderOutput<T>): void {
    const [first, ...rest] = this.#held.splice(0);
    this.#singleUntil = Math.max(this.#singleUntil, rest.at(-1)?.start.offset ?? 0);
    for (const line of rest.reverse()) this.#again.push(line);
    out.reject(fault.of(first!.text, first!.start));
  }

  #record(rows: RowReader): T | Fault {
    const record = rows.record();
    return record instanceof Fault ? record : this.#settings.check(record);
  }
}

/** Nothing but spaces and delimiters, which is how a spreadsheet saves an empty row. */
function isBlank(line: string, { layout }: RowReader): boolean {
  if (line.charCodeAt(0) > 32 && !line.startsWith(layout.delimiter)) return false;
  const rest = line.replaceAll(layout.delimiter, '').trim();
  return rest === '' || rest === '\x1a';
}

const textOf = (lines: readonly Line[]) =>
  lines
    .map(({ text, ending }, index) => (index < lines.length - 1 ? text + ending : text))
    .join('');

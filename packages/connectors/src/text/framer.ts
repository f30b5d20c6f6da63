import { ByteQueue } from './byte-queue.ts';
import type { Encoding } from './encoding.ts';

const CARRIAGE_RETURN = 13;

/** How bytes are cut into records. */
export interface Framing {
  /** With `'\n'`, a `'\r'` at the end of a record is dropped too. */
  readonly delimiter: string;
  /** Not counting the delimiter, or a dropped `'\r'`. */
  readonly maxRecordBytes: number;
  readonly encoding: Encoding;
}

/** The start of a record: the bytes before it, and its number, counted from 1. */
export interface TextPosition {
  readonly offset: number;
  readonly line: number;
}

/** Stands in for a record that cannot be read. Reading on skips that record. */
export interface Unframed extends TextPosition {
  readonly code: 'RECORD_TOO_LARGE' | 'INVALID_ENCODING';
}

/**
 * Cuts one input's bytes into records. What comes out never depends on how the input was chunked.
 * Memory is bounded by the record limit, provided that `next` is exhausted before each `push`.
 *
 * For speed, all the complete records at hand (a run) are decoded at once and then sliced, and
 * their byte offsets are worked out only if `position` is asked for.
 */
export class Framer {
  readonly #framing: Framing;
  readonly #delimiter: Buffer;
  /** The bytes of the `'\r'` that is dropped from a record's end; none with other delimiters. */
  readonly #return: Buffer;

  /** The input from `#offset` on, which is where record number `#line` starts. */
  readonly #queue = new ByteQueue();
  #offset: number;
  #line: number;
  #ended = false;
  /** No delimiter starts between `#offset` and this offset. */
  #searchedTo = 0;
  /** Up to this offset records are decoded singly, since one of them is invalid. */
  #suspectTo = 0;
  /** Where the oversized record that is being thrown away started. */
  #discarding: TextPosition | undefined;

  /** The run: its text, how far it has been read, and the offset at which it ends. */
  #text = '';
  #cursor = 0;
  #runEnd: number;
  /** Records that were handed out but whose bytes are still in the queue. */
  #taken = 0;
  #lastOffset = 0;

  /** To resume, pass an earlier `position` and push the input from its offset on. */
  constructor(framing: Framing, from: TextPosition = { offset: 0, line: 1 }) {
    this.#framing = framing;
    this.#delimiter = framing.encoding.encode(framing.delimiter);
    this.#return = framing.encoding.encode(framing.delimiter === '\n' ? '\r' : '');
    this.#offset = this.#runEnd = from.offset;
    this.#line = from.line;
  }

  /** Where the first record that has not been read to its end starts. */
  get position(): TextPosition {
    for (; this.#taken > 0; this.#taken--) {
      this.#lastOffset = this.#offset;
      this.#advance(this.#queue.bytes.indexOf(this.#delimiter) + this.#delimiter.length, 1);
    }
    return this.#discarding ?? { offset: this.#offset, line: this.#line };
  }

  /** Where the record that `next` has just returned starts. */
  get lastStart(): TextPosition {
    const { line } = this.position;
    return { offset: this.#lastOffset, line: line - 1 };
  }

  /** Adds input. The chunk is copied, so the caller may reuse it. */
  push(chunk: Uint8Array): void {
    this.#queue.append(chunk);
  }

  /** Declares the input complete: whatever follows the last delimiter becomes a record. */
  end(): void {
    this.#ended = true;
  }

  /** The next record, or undefined when that takes more input. */
  next(): string | Unframed | undefined {
    const text = this.#text;
    const start = this.#cursor;
    if (start === text.length) return this.#nextFromBytes();
    const { delimiter } = this.#framing;
    const end = text.indexOf(delimiter, start);
    this.#cursor = end + delimiter.length;
    this.#taken++;
    const dropsReturn = delimiter === '\n' && text.charCodeAt(end - 1) === CARRIAGE_RETURN;
    return text.slice(start, dropsReturn ? end - 1 : end);
  }

  #nextFromBytes(): string | Unframed | undefined {
    this.#leaveRun();
    if (this.#offset === 0 && !this.#passByteOrderMark()) return undefined;
    const { bytes } = this.#queue;
    const end = bytes.indexOf(this.#delimiter, Math.max(this.#searchedTo - this.#offset, 0));
    if (end < 0 && !this.#ended) return this.#awaitDelimiter(bytes.length);
    if (end < 0 && bytes.length === 0 && !this.#discarding) return undefined;
    if (end < 0) return this.#takeOne(bytes, bytes.length);
    if (!this.#discarding && this.#enterRun(bytes)) return this.next();
    return this.#takeOne(bytes.subarray(0, end), end + this.#delimiter.length);
  }

  /** False while the input is too short to tell whether it starts with a mark. */
  #passByteOrderMark(): boolean {
    const mark = this.#framing.encoding.byteOrderMark;
    const head = this.#queue.bytes.subarray(0, mark.length);
    if (!head.equals(mark.subarray(0, head.length))) return true;
    if (head.length < mark.length) return this.#ended;
    this.#advance(mark.length, 0);
    return true;
  }

  /** Decodes as many whole records as fit in the limit, so that none needs checking against it. */
  #enterRun(bytes: Buffer): boolean {
    if (this.#offset < this.#suspectTo) return false;
    const last = lastDelimiter(bytes, this.#delimiter, this.#framing.maxRecordBytes);
    if (last < 0) return false;
    const length = last + this.#delimiter.length;
    const text = this.#framing.encoding.decode(bytes.subarray(0, length));
    if (text === undefined) {
      this.#suspectTo = this.#offset + length;
      return false;
    }
    this.#text = text;
    this.#runEnd = this.#offset + length;
    return true;
  }

  #leaveRun(): void {
    if (this.#text === '') return;
    this.#advance(this.#runEnd - this.#offset, this.#taken);
    this.#text = '';
    this.#cursor = this.#taken = 0;
  }

  /** The slow way, for the record at the front: `record` is its bytes, `length` adds its delimiter. */
  #takeOne(record: Buffer, length: number): string | Unframed | undefined {
    const { position } = this;
    this.#lastOffset = position.offset;
    this.#advance(length, 1);
    if (this.#discarding) {
      this.#discarding = undefined;
      return this.next();
    }
    const beforeReturn = Math.max(record.length - this.#return.length, 0);
    const size = record.subarray(beforeReturn).equals(this.#return) ? beforeReturn : record.length;
    if (size > this.#framing.maxRecordBytes) return { code: 'RECORD_TOO_LARGE', ...position };
    const text = this.#framing.encoding.decode(record.subarray(0, size));
    return text ?? { code: 'INVALID_ENCODING', ...position };
  }

  /** Keeps an unfinished record while it may still fit, and refuses it as soon as it cannot. */
  #awaitDelimiter(buffered: number): Unframed | undefined {
    // The last bytes may be the start of a delimiter.
    const searched = Math.max(buffered - this.#delimiter.length + 1, 0);
    this.#searchedTo = this.#offset + searched;
    const reported = this.#discarding !== undefined;
    if (!reported && searched <= this.#framing.maxRecordBytes + this.#return.length) {
      return undefined;
    }
    this.#discarding = this.position;
    this.#advance(searched, 0);
    return reported ? undefined : { code: 'RECORD_TOO_LARGE', ...this.#discarding };
  }

  #advance(bytes: number, records: number): void {
    this.#queue.drop(bytes);
    this.#offset += bytes;
    this.#line += records;
  }
}

/** The last delimiter at or before `limit` that reading from the left would find, or -1. */
function lastDelimiter(bytes: Buffer, delimiter: Buffer, limit: number): number {
  const last = bytes.lastIndexOf(delimiter, limit);
  const before = last > 0 ? bytes.lastIndexOf(delimiter, last - 1) : -1;
  // In 'a|||b' the second match of '||' does not count, as the first has used up part of it.
  const overlaps = before >= 0 && before + delimiter.length > last;
  return overlaps ? lastFromLeft(bytes, delimiter, last) : last;
}

function lastFromLeft(bytes: Buffer, delimiter: Buffer, limit: number): number {
  let last = -1;
  let match = bytes.indexOf(delimiter);
  while (match >= 0 && match <= limit) {
    last = match;
    match = bytes.indexOf(delimiter, match + delimiter.length);
  }
  return last;
}

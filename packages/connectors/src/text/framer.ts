import { isAscii } from 'node:buffer';
import { breaksOf, type Breaks } from './breaks.ts';
import { ByteQueue } from './byte-queue.ts';
import { asWestern, signatureOf } from './detection.ts';
import { encodingNamed, utf8, type Encoding } from './encoding.ts';

const [LINE_FEED, CARRIAGE_RETURN] = [10, 13];

/** How bytes are cut into records. */
export interface Framing {
  /** Default: any line ending. With `'\n'`, a `'\r'` at the end of a record is dropped too. */
  readonly delimiter?: string | undefined;
  /** Not counting the delimiter, or a dropped `'\r'`. */
  readonly maxRecordBytes: number;
  /** For an input with no byte order mark. Default: told from the bytes. */
  readonly encoding?: Encoding | undefined;
}

/** The start of a record: the bytes before it, and its number, counted from 1. */
export interface TextPosition {
  readonly offset: number;
  readonly line: number;
  readonly state?: {
    /** Once the input has shown it, which a resumed read could not see again. */
    readonly encoding?: string;
    /** The record here is oversized and has been reported. */
    readonly refused?: true;
  };
}

/** Stands in for a record that cannot be read. Reading on skips that record. */
export interface Unframed extends TextPosition {
  readonly code: 'RECORD_TOO_LARGE' | 'INVALID_ENCODING';
  /** What could be made of invalid bytes. */
  readonly record?: string;
}

/**
 * Cuts one input's bytes into records. What comes out never depends on how the input was chunked.
 * Memory is bounded by the record limit, provided that `next` is exhausted before each `push`.
 *
 * For speed, all the complete records at hand (a run) are decoded at once and then sliced, and
 * their byte offsets are worked out only if `position` is asked for.
 */
export class Framer {
  /** With no delimiter set, the line ending of the record that `next` has just returned. */
  ending = '';
  /** The first line that was taken to be windows-1252, if any was. */
  guessedAt: number | undefined;

  readonly #framing: Framing;
  /** Undefined while the input has been ASCII or, by its look, windows-1252. */
  #encoding: Encoding | undefined;
  #state: Pick<TextPosition, 'state'> = {};
  #breaks!: Breaks;
  /** The bytes of the `'\r'` that is dropped from a record's end; none with other delimiters. */
  #return!: Buffer;
  #atStart: boolean;

  /** The input from `#offset` on, which is where record number `#line` starts. */
  readonly #queue = new ByteQueue();
  #offset: number;
  #line: number;
  #ended = false;
  /** No delimiter starts between `#offset` and this offset. */
  #searchedTo = 0;
  /** Up to this offset records are decoded singly, since one of them needs a closer look. */
  #suspectTo = 0;
  /** Where the oversized record that is being thrown away started. */
  #discarding: TextPosition | undefined;

  /** The run: its text, how far it has been read, and the offset at which it ends. */
  #text = '';
  #cursor = 0;
  #runEnd: number;
  /** The next of each in the text, or its length. Kept, so that a rare one is searched for once. */
  #nextDelimiter = -1;
  #nextReturn = -1;
  /** Records that were handed out but whose bytes are still in the queue. */
  #taken = 0;
  #lastStart: TextPosition;

  /** To resume, pass an earlier `position` and push the input from its offset on. */
  constructor(framing: Framing, from: TextPosition = { offset: 0, line: 1 }) {
    this.#framing = framing;
    this.#offset = this.#runEnd = from.offset;
    this.#line = from.line;
    this.#lastStart = from;
    this.#atStart = from.offset === 0;
    if (from.state?.refused) this.#discarding = from;
    const found = from.state?.encoding;
    this.#adopt(found === undefined ? undefined : encodingNamed(found));
  }

  /** The encoding in force. */
  get encoding(): Encoding {
    return this.#encoding ?? utf8;
  }

  /** Where the first record that has not been read to its end starts. */
  get position(): TextPosition {
    this.#passTaken();
    return this.#discarding ?? this.#here();
  }

  /** Where the record that `next` has just returned starts. */
  get lastStart(): TextPosition {
    this.#passTaken();
    return this.#lastStart;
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
    this.#taken++;
    const delimiter = this.#framing.delimiter ?? '\n';
    if (this.#nextDelimiter < start) this.#nextDelimiter = indexIn(text, delimiter, start);
    if (this.#nextReturn < start) this.#nextReturn = indexIn(text, '\r', start);
    if (this.#nextReturn < this.#nextDelimiter) {
      const end = this.#nextReturn;
      this.ending = text.charCodeAt(end + 1) === LINE_FEED ? '\r\n' : '\r';
      this.#cursor = end + this.ending.length;
      return text.slice(start, end);
    }
    const end = this.#nextDelimiter;
    this.ending = delimiter;
    this.#cursor = end + delimiter.length;
    const dropsReturn = delimiter === '\n' && text.charCodeAt(end - 1) === CARRIAGE_RETURN;
    return text.slice(start, dropsReturn ? end - 1 : end);
  }

  #nextFromBytes(): string | Unframed | undefined {
    this.#leaveRun();
    if (this.#atStart && !this.#passSignature()) return undefined;
    const { bytes } = this.#queue;
    const end = this.#breaks.first(
      bytes,
      Math.max(this.#searchedTo - this.#offset, 0),
      this.#ended,
    );
    if (end < 0 && !this.#ended) return this.#awaitDelimiter(bytes.length);
    if (end < 0 && bytes.length === 0 && !this.#discarding) return undefined;
    if (end < 0) return this.#takeOne(bytes, bytes.length, bytes.length);
    if (!this.#discarding && this.#enterRun(bytes)) return this.next();
    return this.#takeOne(bytes, end, end + this.#breaks.lengthAt(bytes, end));
  }

  /** False while the input is too short to tell whether it starts with a mark. */
  #passSignature(): boolean {
    const { delimiter = '\n', encoding } = this.#framing;
    const signature = signatureOf(this.#queue.bytes, this.#ended, !encoding && delimiter === '\n');
    if (!signature) return false;
    this.#atStart = false;
    this.#adopt(signature.encoding);
    this.#advance(signature.length, 0);
    return true;
  }

  /** What the input has shown counts for more than what the options say. */
  #adopt(found: Encoding | undefined): void {
    const { delimiter, encoding } = this.#framing;
    this.#encoding = found ?? encoding;
    if (found) this.#state = { state: { encoding: found.name } };
    this.#breaks = breaksOf(delimiter, this.encoding);
    this.#return = this.encoding.encode(delimiter === '\n' ? '\r' : '');
    this.#suspectTo = 0;
  }

  /** Decodes as many whole records as fit in the limit, so that none needs checking against it. */
  #enterRun(bytes: Buffer): boolean {
    if (this.#offset < this.#suspectTo) return false;
    const last = this.#breaks.last(bytes, this.#framing.maxRecordBytes, this.#ended);
    if (last < 0) return false;
    const run = bytes.subarray(0, last + this.#breaks.lengthAt(bytes, last));
    const text = this.#encoding || isAscii(run) ? this.encoding.decode(run) : undefined;
    if (text === undefined) {
      this.#suspectTo = this.#offset + run.length;
      return false;
    }
    this.#text = text;
    this.#runEnd = this.#offset + run.length;
    this.#nextDelimiter = -1;
    this.#nextReturn = this.#framing.delimiter === undefined ? -1 : text.length;
    return true;
  }

  #passTaken(): void {
    for (; this.#taken > 0; this.#taken--) {
      if (this.#taken === 1) this.#lastStart = this.#here();
      const { bytes } = this.#queue;
      const end = this.#breaks.first(bytes, 0, true);
      this.#advance(end + this.#breaks.lengthAt(bytes, end), 1);
    }
  }

  #leaveRun(): void {
    if (this.#text === '') return;
    this.#advance(this.#runEnd - this.#offset, this.#taken);
    this.#text = '';
    this.#cursor = this.#taken = 0;
  }

  /** The slow way, for the record at the front: it stops at `end`, and its delimiter at `length`. */
  #takeOne(bytes: Buffer, end: number, length: number): string | Unframed | undefined {
    const position = (this.#lastStart = this.position);
    this.#advance(length, 1);
    if (this.#discarding) {
      this.#discarding = undefined;
      return this.next();
    }
    const { encoding } = this;
    this.ending = encoding.salvage(bytes.subarray(end, length));
    const beforeReturn = Math.max(end - this.#return.length, 0);
    const size = bytes.subarray(beforeReturn, end).equals(this.#return) ? beforeReturn : end;
    if (size > this.#framing.maxRecordBytes) return { code: 'RECORD_TOO_LARGE', ...position };
    const record = bytes.subarray(0, size);
    const text = this.#encoding ? encoding.decode(record) : this.#detect(record, position.line);
    if (text === undefined) {
      return { code: 'INVALID_ENCODING', record: encoding.salvage(record), ...position };
    }
    // A delimiter outside ASCII keeps every run suspect until the encoding is known.
    if (!this.#encoding && !isAscii(bytes.subarray(end, length))) this.#adopt(utf8);
    return text;
  }

  /** One character of UTF-8 beyond ASCII settles the matter: other text hardly ever forms one. */
  #detect(record: Buffer, line: number): string | undefined {
    const text = utf8.decode(record);
    if (text !== undefined) {
      if (text.length < record.length) this.#adopt(utf8);
      return text;
    }
    const western = asWestern(record);
    if (western !== undefined) this.guessedAt ??= line;
    return western;
  }

  /** Keeps an unfinished record while it may still fit, and refuses it as soon as it cannot. */
  #awaitDelimiter(buffered: number): Unframed | undefined {
    // The last bytes may be the start of a delimiter.
    const { unit } = this.encoding;
    const searched = Math.max(buffered - (buffered % unit) - this.#breaks.longest + unit, 0);
    this.#searchedTo = this.#offset + searched;
    const reported = this.#discarding !== undefined;
    if (!reported && searched <= this.#framing.maxRecordBytes + this.#return.length) {
      return undefined;
    }
    const start = this.position;
    this.#discarding = { ...start, state: { ...start.state, refused: true } };
    this.#advance(searched, 0);
    return reported ? undefined : { code: 'RECORD_TOO_LARGE', ...start };
  }

  #here(): TextPosition {
    return { offset: this.#offset, line: this.#line, ...this.#state };
  }

  #advance(bytes: number, records: number): void {
    this.#queue.drop(bytes);
    this.#offset += bytes;
    this.#line += records;
  }
}

function indexIn(text: string, search: string, from: number): number {
  const at = text.indexOf(search, from);
  return at < 0 ? text.length : at;
}

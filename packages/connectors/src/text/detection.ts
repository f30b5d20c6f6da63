/** Telling an encoding from the bytes. No answer depends on how many more bytes are at hand. */
import { UNICODE, windows1252, type Encoding } from './encoding.ts';

/** What the first bytes of an input say. */
export interface Signature {
  readonly encoding: Encoding | undefined;
  /** The length of the byte order mark. */
  readonly length: number;
}

/** In a pattern, any byte but zero. */
const TEXT = -1;

const MARKS = UNICODE.map((encoding) => {
  const pattern = [...encoding.encode('\uFEFF')];
  return { encoding, pattern, length: pattern.length };
});

/** UTF-16 with no mark shows by the zeros in its first two characters. */
const UNMARKED = UNICODE.filter(({ unit }) => unit === 2).map((encoding) => ({
  encoding,
  pattern: encoding.bigEndian ? [0, TEXT, 0, TEXT] : [TEXT, 0, TEXT, 0],
  length: 0,
}));

/** Undefined while the input is too short to tell. Only with `guess` is a mark not required. */
export function signatureOf(head: Buffer, ended: boolean, guess: boolean): Signature | undefined {
  // An empty first line is answered at once, without a wait for the byte after it.
  const candidates = guess && head[0] !== 10 ? [...MARKS, ...UNMARKED] : MARKS;
  for (const candidate of candidates) {
    const { pattern } = candidate;
    const fits = pattern.every(
      (byte, at) => at >= head.length || (byte === TEXT ? head[at] !== 0 : head[at] === byte),
    );
    if (fits && head.length >= pattern.length) return candidate;
    if (fits && !ended) return undefined;
  }
  return { encoding: undefined, length: 0 };
}

// Signs of something else: binary data, unassigned bytes, a piece of UTF-8, or whole words outside
// ASCII, which is how Cyrillic, Greek and East Asian code pages look.
const NOT_WESTERN =
  /[^\t -~\x80-\xfd]|[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]|[\xe0-\xf4][\x80-\x9f][\x80-\xbf]|[\xc0-\xff]{3}|[\x80-\xff]{5}/;

/** A line that is not UTF-8, read as windows-1252 if it looks like that. */
export function asWestern(line: Buffer): string | undefined {
  return NOT_WESTERN.test(line.toString('latin1')) ? undefined : windows1252.decode(line);
}

import type { Encoding } from './encoding.ts';

const [LINE_FEED, CARRIAGE_RETURN] = [10, 13];

/** Finds the ends of records in bytes that start on a code unit. */
export interface Breaks {
  /** The length of the longest break. */
  readonly longest: number;
  /** Where the first break at or after `from` starts, or -1. */
  first(bytes: Buffer, from: number, ended: boolean): number;
  /** The same for the last break that starts at or before `limit`. */
  last(bytes: Buffer, limit: number, ended: boolean): number;
  /** The length of the break that starts here. */
  lengthAt(bytes: Buffer, at: number): number;
}

/** Without a delimiter, any line ending is a break. */
export function breaksOf(delimiter: string | undefined, encoding: Encoding): Breaks {
  return delimiter === undefined
    ? lineEndings(encoding)
    : delimiters(encoding.encode(delimiter), encoding.unit);
}

/** LF, CRLF and CR. A CR at the end of the bytes waits, since an LF may follow. */
function lineEndings({ unit, bigEndian }: Encoding): Breaks {
  const codeAt = (bytes: Buffer, at: number) => {
    if (at + unit > bytes.length) return undefined;
    if (unit === 1) return bytes[at];
    return bigEndian ? bytes.readUIntBE(at, unit) : bytes.readUIntLE(at, unit);
  };
  const breaksAt = (bytes: Buffer, at: number, ended: boolean) => {
    const code = codeAt(bytes, at);
    if (code === CARRIAGE_RETURN) return ended || at + 2 * unit <= bytes.length;
    return code === LINE_FEED;
  };
  return {
    longest: 2 * unit,
    first(bytes, from, ended) {
      for (let at = from; at < bytes.length; at += unit) if (breaksAt(bytes, at, ended)) return at;
      return -1;
    },
    last(bytes, limit, ended) {
      let at = Math.min(limit, bytes.length);
      for (at -= at % unit; at >= 0; at -= unit) if (breaksAt(bytes, at, ended)) return at;
      return -1;
    },
    lengthAt: (bytes, at) =>
      codeAt(bytes, at) === CARRIAGE_RETURN && codeAt(bytes, at + unit) === LINE_FEED
        ? 2 * unit
        : unit,
  };
}

function delimiters(delimiter: Buffer, unit: number): Breaks {
  const first = (bytes: Buffer, from: number) => {
    let at = bytes.indexOf(delimiter, from);
    while (at > 0 && at % unit !== 0) at = bytes.indexOf(delimiter, at + 1);
    return at;
  };
  return {
    longest: delimiter.length,
    first,
    last(bytes, limit) {
      let last = bytes.lastIndexOf(delimiter, limit);
      const before = last > 0 ? bytes.lastIndexOf(delimiter, last - 1) : -1;
      // In 'a|||b' the second match of '||' does not count, as the first has used up part of it.
      const overlaps = before >= 0 && before + delimiter.length > last;
      if (last < 0 || (!overlaps && last % unit === 0)) return last;
      last = -1;
      for (
        let at = first(bytes, 0);
        at >= 0 && at <= limit;
        at = first(bytes, at + delimiter.length)
      ) {
        last = at;
      }
      return last;
    },
    lengthAt: () => delimiter.length,
  };
}

import { isAscii, isUtf8 } from 'node:buffer';

/** A character encoding in which a delimiter's bytes never occur inside other characters. */
export interface Encoding {
  readonly name: string;
  /** Dropped when it starts the input. */
  readonly byteOrderMark: Buffer;
  encode(text: string): Buffer;
  /** Undefined when the bytes are not valid: nothing is ever replaced by U+FFFD. */
  decode(bytes: Buffer): string | undefined;
}

export const utf8: Encoding = {
  name: 'UTF-8',
  byteOrderMark: Buffer.from('\uFEFF'),
  encode: (text) => Buffer.from(text),
  decode(bytes) {
    // Decoding as Latin-1 is a plain copy.
    if (isAscii(bytes)) return bytes.toString('latin1');
    return isUtf8(bytes) ? bytes.toString() : undefined;
  },
};

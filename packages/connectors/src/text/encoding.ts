import { isAscii, isUtf8, transcode } from 'node:buffer';

/** A character encoding in which a line ending, in whole code units, is never part of a character. */
export interface Encoding {
  /** Checkpoints store it. */
  readonly name: string;
  /** The bytes in a code unit. */
  readonly unit: number;
  readonly bigEndian?: boolean;
  encode(text: string): Buffer;
  /** Undefined when the bytes are not valid: nothing is ever replaced by U+FFFD. */
  decode(bytes: Buffer): string | undefined;
  /** The best that can be made of invalid bytes, for reports. */
  salvage(bytes: Buffer): string;
}

export const utf8: Encoding = {
  name: 'UTF-8',
  unit: 1,
  encode: (text) => Buffer.from(text),
  decode(bytes) {
    // Decoding as Latin-1 is a plain copy.
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (!isUtf8(bytes)) return undefined;
    // `transcode` costs more to call than V8's decoder, and far less for each byte.
    if (bytes.length < 1024) return bytes.toString();
    return transcode(bytes, 'utf8', 'utf16le').toString('utf16le');
  },
  salvage: (bytes) => bytes.toString(),
};

export const HALF_A_CHARACTER = /\p{Cs}/u;

function utf16(name: string, bigEndian: boolean): Encoding {
  const ordered = (bytes: Buffer) => (bigEndian ? Buffer.from(bytes).swap16() : bytes);
  const salvage = (bytes: Buffer) =>
    ordered(bytes.subarray(0, bytes.length & ~1)).toString('utf16le');
  return {
    name,
    unit: 2,
    bigEndian,
    encode: (text) => ordered(Buffer.from(text, 'utf16le')),
    decode(bytes) {
      const text = salvage(bytes);
      return bytes.length % 2 === 0 && !HALF_A_CHARACTER.test(text) ? text : undefined;
    },
    salvage,
  };
}

function utf32(name: string, bigEndian: boolean): Encoding {
  const ordered = (bytes: Buffer) => (bigEndian ? Buffer.from(bytes).swap32() : bytes);
  const encode = (text: string) =>
    ordered(Buffer.from(Uint32Array.from(text, (each) => each.codePointAt(0)!).buffer));
  const salvage = (bytes: Buffer) => {
    const whole = ordered(bytes.subarray(0, bytes.length & ~3));
    const characters = Array.from({ length: whole.length / 4 }, (_, index) => {
      const code = whole.readUInt32LE(index * 4);
      return code > 0x10ffff || code >> 11 === 0x1b ? '\uFFFD' : String.fromCodePoint(code);
    });
    return characters.join('');
  };
  const decode = (bytes: Buffer) => {
    const text = salvage(bytes);
    return encode(text).equals(bytes) ? text : undefined;
  };
  return { name, unit: 4, bigEndian, encode, decode, salvage };
}

/** Those with a byte order mark. UTF-32LE's starts with UTF-16LE's, so it is tried first. */
export const UNICODE: readonly Encoding[] = [
  utf8,
  utf32('UTF-32LE', false),
  utf32('UTF-32BE', true),
  utf16('UTF-16LE', false),
  utf16('UTF-16BE', true),
];

/** A code page that extends ASCII. Only ASCII is ever encoded in it: the delimiter. */
function codePage(name: string): Encoding {
  return {
    name,
    unit: 1,
    encode: (text) => Buffer.from(text),
    decode(bytes) {
      if (isAscii(bytes)) return bytes.toString('latin1');
      try {
        const decoder = new TextDecoder(name, { fatal: true });
        // Outside stream mode, Node 20 reads windows-1252 as Latin-1 and loses € and curly quotes.
        return decoder.decode(bytes, { stream: true }) + decoder.decode();
      } catch {
        return undefined;
      }
    },
    salvage: (bytes) => new TextDecoder(name).decode(bytes, { stream: true }),
  };
}

export const windows1252 = codePage('windows-1252');

/** The encoding with this name or WHATWG label, if there is one that can be cut into lines. */
export function encodingNamed(label: string): Encoding | undefined {
  const unicode = (name: string) => UNICODE.find((each) => each.name === name.toUpperCase());
  try {
    const name = unicode(label)?.name ?? new TextDecoder(label).encoding;
    return name === 'iso-2022-jp' ? undefined : (unicode(name) ?? codePage(name));
  } catch {
    return undefined;
  }
}

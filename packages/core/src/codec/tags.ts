/** The first byte of each encoded value. These numbers are part of the stored format. */
export const UNDEFINED = 0;
export const NULL = 1;
export const FALSE = 2;
export const TRUE = 3;
export const INT32 = 4;
export const FLOAT64 = 5;
export const BIGINT = 6;
export const LATIN1 = 7;
export const UTF16 = 8;
export const ARRAY = 9;
export const HOLE = 10;
export const NEW_SHAPE = 11;
export const KNOWN_SHAPE = 12;
export const DICTIONARY = 13;
export const BARE_DICTIONARY = 14;
export const MAP = 15;
export const SET = 16;
export const DATE = 17;
export const REGEXP = 18;
export const BINARY = 19;
export const REFERENCE = 20;
/** This tag and those above it stand for the whole numbers from 0 to 223. */
export const SMALL = 32;

/** The byte after `BINARY` is a position in this list, so it can only grow at its end. */
export const BINARY_TYPES = [
  ArrayBuffer,
  Buffer,
  DataView,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
] as const;

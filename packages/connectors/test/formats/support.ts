/** Decodes in chunks of `size`, pausing after each record and noting the position during it. */
export function decode(format, bytes, { size = 1 << 16, from, limit = 1 << 24, warn } = {} as any) {
  const decoder = format.createDecoder({ maxRecordBytes: limit, from });
  const seen: any[] = [];
  const out = {
    collect: (value) => seen.push({ value, position: structuredClone(decoder.position) }) < 0,
    reject: (bad) => void seen.push({ bad }),
    warn,
  };
  for (let at = from?.offset ?? 0; at < bytes.length; at += size) {
    decoder.push(bytes.subarray(at, at + size));
    while (!decoder.read(out));
  }
  decoder.end();
  while (!decoder.read(out));
  return seen;
}

/** The records, with each rejection in its place. */
export const valuesOf = (format, input, options?) =>
  decode(format, Buffer.from(input), options).map((one) => one.bad ?? one.value);

export const encode = (format, value) => format.createEncoder().encode(value);

export function encodeAll(format, values) {
  const encoder = format.createEncoder();
  return values.map((value) => encoder.encode(value)).join('');
}

export const utf16le = (text) => Buffer.from(text, 'utf16le');
export const utf16be = (text) => utf16le(text).swap16();

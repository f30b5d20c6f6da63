import fc from 'fast-check';
import { jsonLines, lines } from 'tidemark/connectors';
import { describe, expect, test } from 'vitest';

/** Decodes in chunks of `size`, pausing after each record and noting the position during it. */
function decode(format, bytes, size = 1024, from?) {
  const decoder = format.createDecoder({ maxRecordBytes: 200, from });
  const seen = [];
  const out = {
    collect: (value) => seen.push({ value, position: decoder.position }) < 0,
    reject: (bad) => void seen.push({ bad }),
  };
  for (let at = from?.offset ?? 0; at < bytes.length; at += size) {
    decoder.push(bytes.subarray(at, at + size));
    while (!decoder.read(out));
  }
  decoder.end();
  while (!decoder.read(out));
  return seen;
}

const valuesOf = (format, text) =>
  decode(format, Buffer.from(text)).map((one) => one.bad ?? one.value);
const encode = (format, value) => format.createEncoder().encode(value);

test.each([
  ['lines', lines()],
  ['jsonLines', jsonLines()],
])('%s gives the same at any chunk size, and from the position after any record', (_, format) => {
  const piece = fc.constantFrom(
    '{"a":"é界🙂"}',
    '12',
    '\n',
    '\n',
    '\r\n',
    ' ',
    '{',
    'x'.repeat(150),
  );
  const pieces = fc.array(
    fc.oneof(
      piece.map((text) => Buffer.from(text)),
      fc.uint8Array({ maxLength: 1 }),
    ),
    { maxLength: 30, size: 'max' },
  );
  const property = fc.property(pieces, fc.integer({ min: 1, max: 20 }), (parts, size) => {
    const bytes = Buffer.concat(parts);
    const whole = decode(format, bytes);
    expect(decode(format, bytes, size)).toEqual(whole);
    whole.forEach(({ position }, index) => {
      if (position) expect(decode(format, bytes, size, position)).toEqual(whole.slice(index + 1));
    });
  });
  fc.assert(property, { seed: 3, numRuns: 150 });
});

describe('lines', () => {
  test('reads back what it writes, with any delimiter', () => {
    for (const format of [lines(), lines({ delimiter: '||' })]) {
      const values = ['é🙂', '', '|a\u2028b', 'c\rd'];
      expect(valuesOf(format, values.map((value) => encode(format, value)).join(''))).toEqual(
        values,
      );
    }
  });

  test.each([
    ['a\nb', '\n', 'line ending'],
    ['a\r', '\n', 'line ending'],
    ['a|', '||', 'line ending'],
    ['\ud83d', '\n', 'surrogate'],
    [{ a: 1 }, '\n', 'not a string'],
  ])('refuses to write %j', (value, delimiter, problem) => {
    expect(() => encode(lines({ delimiter }), value)).toThrow(problem);
  });
});

describe('jsonLines', () => {
  test('passes over blank lines, and places a bad one', () => {
    expect(valuesOf(jsonLines(), '\uFEFF"é"\r\n\n \n{oops\nnull')).toEqual([
      'é',
      expect.objectContaining({ code: 'INVALID_JSON', line: 4, offset: 12 }),
      null,
    ]);
  });

  test('rejects an integer that would be rounded, wherever it stands, unless told to round', () => {
    for (let indent = 0; indent < 40; indent++) {
      const text = `${' '.repeat(indent)}9007199254740993`;
      expect(valuesOf(jsonLines(), text)).toMatchObject([{ code: 'INEXACT_NUMBER' }]);
      expect(valuesOf(jsonLines({ largeIntegers: 'round' }), text)).toEqual([2 ** 53]);
    }
    expect(valuesOf(jsonLines(), '["\\\\",-9007199254740993]')).toMatchObject([{ line: 1 }]);
    const exact = [2 ** 53, 1e20, 0.1 + 0.2, '"9007199254740993'];
    expect(valuesOf(jsonLines(), encode(jsonLines(), exact))).toEqual([exact]);
  });

  test('keeps __proto__ as data, leaves out undefined fields and writes a Date as text', () => {
    const [value] = valuesOf(jsonLines(), '{"__proto__":{"a":null}}');
    expect(value.a).toBeUndefined();
    expect(encode(jsonLines(), value)).toBe('{"__proto__":{"a":null}}\n');
    expect(encode(jsonLines(), { a: undefined, b: new Date(0), c: {} })).toBe(
      '{"b":"1970-01-01T00:00:00.000Z","c":{}}\n',
    );
  });

  test.each([
    [{ id: 1n }, 'BigInt'],
    [{ mean: NaN }, 'no NaN (at "mean")'],
    [[[Infinity]], 'no Infinity'],
    [undefined, 'no undefined'],
    [[undefined], 'no undefined'],
    [{ seen: new Set([1]) }, 'no Set'],
    [new Map([[1, 2]]), 'no Map'],
    [{ at: new Date(NaN) }, 'no invalid Date'],
  ])('refuses to write %o', (value, problem) => {
    expect(() => encode(jsonLines(), value)).toThrow(problem);
  });
});

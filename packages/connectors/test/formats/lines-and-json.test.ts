import { jsonLines, lines } from 'tidemark/connectors';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { encode, valuesOf } from './support.ts';

describe('lines', () => {
  test('reads back what it writes, with any delimiter', () => {
    for (const format of [lines({ delimiter: '\n' }), lines({ delimiter: '||' })]) {
      const values = ['é🙂', '', '|a\u2028b', 'c\rd'];
      expect(valuesOf(format, values.map((value) => encode(format, value)).join(''))).toEqual(
        values,
      );
    }
  });

  test.each([
    ['a\nb', '\n', 'line ending'],
    ['a\r', '\n', 'line ending'],
    ['a\rb', undefined, 'line ending'],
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

  test('keeps large integers as bigints or strings, and refuses an overflow', () => {
    const text = '{"id":-9007199254740993,"n":1,"s":"9007199254740993"}\n';
    const record = { id: -9007199254740993n, n: 1, s: '9007199254740993' };
    expect(valuesOf(jsonLines({ largeIntegers: 'bigint' }), text)).toEqual([record]);
    expect(encode(jsonLines({ largeIntegers: 'bigint' }), record)).toBe(text);
    expect(valuesOf(jsonLines({ largeIntegers: 'string' }), text)[0].id).toBe('-9007199254740993');
    expect(valuesOf(jsonLines(), '[1e999]\n"1e999"')).toMatchObject([
      { code: 'INEXACT_NUMBER' },
      '1e999',
    ]);
  });

  test('refuses nesting beyond the limit, and does not count brackets in strings', () => {
    const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
    const text = [nested(128), nested(129), '['.repeat(5e6), `"\\"${'{'.repeat(300)}"`].join('\n');
    const codes = valuesOf(jsonLines(), text).map((value) => value.code);
    expect(codes).toEqual([undefined, 'JSON_TOO_DEEP', 'JSON_TOO_DEEP', undefined]);
    expect(valuesOf(jsonLines({ maxDepth: 1 }), '[1]\n[{}]')).toMatchObject([[1], { line: 2 }]);
  });

  test('takes the elements of arrays as records, each checked by itself', () => {
    const format = jsonLines({ arrays: true, schema: z.number() });
    expect(valuesOf(format, '[1,"x",2]\n[]\n3\n[4]')).toMatchObject([
      1,
      {
        code: 'INVALID_RECORD',
        line: 1,
        record: '"x"',
        problem: expect.stringContaining('number 2'),
      },
      2,
      { code: 'INVALID_JSON', line: 3 },
      4,
    ]);
    expect(encode(format, 1)).toBe('[1]\n');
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

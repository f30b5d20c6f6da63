import { csv, tsv } from 'tidemark/connectors';
import { describe, expect, test } from 'vitest';
import { decode, encodeAll, valuesOf } from './support.ts';

const typed = csv({ columns: { name: 'string', unitPrice: 'number' } });
const faults = (format, text, options?) =>
  valuesOf(format, text, options).map((one) => (one.code ? `${one.code} ${one.line}` : one));

describe('dialects', () => {
  test.each([
    'name,unitPrice\nTea,1.5\nRye,2\n',
    'name;unitPrice\r\nTea;1,5\r\n;\r\nRye;2',
    'name\tunitPrice\rTea\t1.5\r\rRye\t2\r\x1a',
    'sep=:\nname:unitPrice\nTea:1.5\n:\nRye:2\n',
    '\n Unit Price ,NAME\n1.5,Tea\n2,Rye\n',
    'name, unit_price\nTea, "1,5"\nRye, 2\n',
    'Prices, March,\nby shop\n\n"name","Unit\nprice",\nTea,1.5,\nRye,2\n',
  ])('%j gives the same typed records', (text) => {
    expect(valuesOf(typed, text)).toEqual([
      { name: 'Tea', unitPrice: 1.5 },
      { name: 'Rye', unitPrice: 2 },
    ]);
  });

  test.each([
    ['a;b\n1;2\n', []],
    ['a,b\n\n1,2\n', []],
    ['Report\na,b\n1,2\n', ['HEADER_GUESSED']],
    ['Report;\n;\na;b\n1;2\n', ['HEADER_GUESSED']],
  ])('without columns, %j gives strings, and says when it guesses', (text, expected) => {
    const codes = [];
    expect(valuesOf(csv(), text, { warn: ({ code }) => codes.push(code) })).toEqual([
      { a: '1', b: '2' },
    ]);
    expect(codes).toEqual(expected);
  });

  test('options settle the header', () => {
    expect(valuesOf(csv({ skipLines: 1 }), 'x,y\na,b\n1,2')).toEqual([{ a: '1', b: '2' }]);
    const headless = tsv({ header: false, columns: { a: 'integer', b: 'string' } });
    expect(valuesOf(headless, '1\tx,y')).toEqual([{ a: 1, b: 'x,y' }]);
    expect(valuesOf(tsv({ columns: { a: 'string', b: 'string' } }), 'a;b\n1;2')).toEqual([
      { a: '1', b: '2' },
    ]);
    expect(valuesOf(csv(), 'a;b,c\n')).toMatchObject([{ remedy: 'Set delimiter' }]);
  });

  test('one column, no rows, undeclared and unnamed columns', () => {
    expect(valuesOf(csv(), 'a\nx\ny')).toEqual([{ a: 'x' }, { a: 'y' }]);
    for (const text of ['', '\n', 'a,b']) expect(valuesOf(csv(), text)).toEqual([]);
    expect(valuesOf(csv({ columns: { n: 'number' } }), ',N,zip\n0,1,007')).toEqual([
      { column1: '0', n: 1, zip: '007' },
    ]);
  });

  test('quoted line endings and quotes are kept, wherever the input is cut', () => {
    for (const size of [1, 2, 3, 100]) {
      expect(valuesOf(csv(), 'a,b\r\n"x\r\n\ny","""q"""\r\n5" nail,\r\n', { size })).toEqual([
        { a: 'x\r\n\ny', b: '"q"' },
        { a: '5" nail', b: '' },
      ]);
    }
  });

  test('__proto__ is an ordinary column', () => {
    const text = '__proto__,constructor\nx,y\n';
    const records = valuesOf(csv(), text);
    expect(Object.entries(records[0]).flat()).toEqual(['__proto__', 'x', 'constructor', 'y']);
    expect(encodeAll(csv(), records)).toBe(text);
  });
});

describe('bad rows', () => {
  const good = { a: '1', b: '2' };

  test.each([
    ['a,b\n1\n1,2,3\n1,2', ['INVALID_CSV 2', 'INVALID_CSV 3', good]],
    ['a,b\n1,"x\n1,2\n1,2', ['INVALID_CSV 2', good, good]],
    ['a,b\n1,"x\n1,2\n1,"y\nz"', ['INVALID_CSV 2', good, { a: '1', b: 'y\nz' }]],
    ['a,b\n"1"x,2\n1,2', ['INVALID_CSV 2', good]],
    ['a,a\n1,2', ['INVALID_HEADER 1', 'INVALID_HEADER 2']],
  ])('%j', (text, expected) => expect(faults(csv(), text)).toEqual(expected));

  test('a missing column is named beside those that are there', () => {
    expect(valuesOf(typed, 'name,cost\nTea,1')[0].problem).toBe(
      'is not a header with "unitPrice": it has "name", "cost"',
    );
  });

  test('a row of a million cells is bad, as a header too', () => {
    const wide = 'x,'.repeat(1e6);
    expect(faults(csv(), `a,b\n${wide}\n1,2`)).toEqual(['INVALID_CSV 2', good]);
    expect(valuesOf(csv(), wide)).toMatchObject([{ problem: 'has over 65536 cells' }]);
  });

  test('the size limit stops a runaway quote', () => {
    const [first, ...rest] = faults(csv(), `a,b\n1,"x\n${'1,2\n'.repeat(50)}`, { limit: 40 });
    expect([first, rest]).toEqual(['RECORD_TOO_LARGE 2', Array(50).fill(good)]);
  });

  test('lines that each open a quote are rejected one by one, without being read over and over', () => {
    expect(decode(csv(), Buffer.from(`a,b\n${'a","b\n'.repeat(30_000)}`)).length).toBe(30_000);
  });
});

describe('typed cells', () => {
  const cell = (type, text, options = {}) =>
    valuesOf(csv({ columns: { v: type }, ...options }), `v,w\n"${text}",w`).map((one) =>
      one.code ? one : one.v,
    )[0];

  test.each([
    ['number', ' +1.5e3 ', 1500],
    ['number', '1.234', 1.234],
    ['number', '0,234', 0.234],
    ['number', '−1.234,5', -1234.5],
    ['number', '1,234.5', 1234.5],
    ['number', '1\u202f234,5', 1234.5],
    ['number', '1’234.5', 1234.5],
    ['integer', '12,34,567', 1234567],
    ['number', '１２．５', 12.5],
    ['number', '(0.25)', -0.25],
    ['number', '0,25-', -0.25],
    ['date?', 'N/A', null],
    ['string?', 'N/A', 'N/A'],
    ['integer', '3.0', 3],
    ['bigint', '9007199254740993', 9007199254740993n],
    ['boolean', 'TRUE', true],
    ['boolean', 'no', false],
    ['number?', ' ', null],
    ['string?', '', null],
    ['string', '', ''],
  ])('%s %j', (type, text, value) => expect(cell(type, text)).toBe(value));

  test.each([
    ...[
      '2026-03-14',
      '2026/3/14',
      '20260314',
      '14.03.2026',
      '14/03/2026',
      '3/14/2026',
      '14-Mar-26',
      'March 14th, 2026',
      'Sat, 14 Mar 2026 00:00:00 GMT',
      '3/14/2026 12:00 AM',
      '2026-03-14T05:30:00.000+05:30',
      '2026-03-13 19:00:00-05',
    ],
  ])('date %j', (text) => expect(cell('date', text)).toEqual(new Date('2026-03-14')));

  test.each([
    ...['abc', '0x10', '1,2,3', '12 34', 'Infinity', '5%', '-', '(-1)', 'n/a', '2²', ''].map(
      (text) => ['number', text],
    ),
    ...['2026-02-30', '13/13/2026', '2026-03-14 25:00', '2026-03-14 10:00 EST', '46095'].map(
      (text) => ['date', text],
    ),
    ['integer', '1.5'],
    ['boolean', 'maybe'],
  ])('%s %j is refused', (type, text) => expect(cell(type, text).code).toBe('INVALID_CELL'));

  test('an integer is not rounded', () => {
    expect(cell('number', '9007199254740993').remedy).toContain('bigint');
    for (const text of ['9007199254740993.5', '9.007199254740993e15', '1.23457E+18']) {
      expect(cell('integer', text).code).toBe('INEXACT_NUMBER');
    }
  });

  test('an ambiguous value is named with the option that settles it', () => {
    const naming = (value, option) => ({
      code: 'AMBIGUOUS_VALUE',
      problem: expect.stringContaining(value),
      remedy: expect.stringContaining(option),
    });
    expect(cell('number', '1,234')).toMatchObject(naming('"1,234" in column "v"', 'decimal'));
    expect(['.', ','].map((decimal) => cell('number', '1,234', { decimal }))).toEqual([
      1234, 1.234,
    ]);
    expect(cell('date', '03/04/2026')).toMatchObject(naming('03/04/2026', 'dateOrder'));
    expect(cell('date', '03/04/2026', { dateOrder: 'dmy' })).toEqual(new Date('2026-04-03'));
    expect(cell('date', '03/04/26', { dateOrder: 'mdy' })).toEqual(new Date('2026-03-04'));
    expect(faults(typed, 'name;unitPrice\nx;1.234')).toEqual(['AMBIGUOUS_VALUE 2']);
    expect(faults(typed, 'name\tunitPrice\nx\t1,5\nx\t1.234')[1]).toBe('AMBIGUOUS_VALUE 3');
  });
});

describe('writing', () => {
  test('text does not become a formula, unless told to', () => {
    const records = ['=1+1', ' @a', '-2+3', '\tx', 'a;=1', '-5', -5].map((value) => ({
      '+h': value,
    }));
    expect(encodeAll(csv(), records)).toBe(`'+h\n'=1+1\n' @a\n'-2+3\n"'\tx"\n"a;=1"\n-5\n-5\n`);
    expect(encodeAll(csv({ escapeFormulas: false }), [records[0]])).toBe('+h\n=1+1\n');
  });

  test('columns choose and order the fields, and null is an empty cell', () => {
    expect(encodeAll(typed, [{ unitPrice: 1, other: 0, name: 'x' }])).toBe('name,unitPrice\nx,1\n');
    expect(encodeAll(tsv(), [{ a: null, b: 1n }, { a: undefined }])).toBe('a\tb\n\t1\n""\t\n');
  });

  test.each([
    [csv(), [{ a: NaN }], 'finite number'],
    [csv(), [{ a: {} }], 'jsonLines'],
    [csv(), ['a'], 'not an object'],
    [csv(), [{ a: 1 }, { b: 1 }], 'the header has no "b"'],
    [typed, [{ name: 'x' }], "'number?'"],
    [typed, [{ name: 'x', unitPrice: '1' }], "not of type 'number'"],
  ])('refuses what would be lost (%#)', (format, records, problem) => {
    expect(() => encodeAll(format, records)).toThrow(problem);
  });
});

test.each([
  [{ columns: ['a'] }, 'must be like'],
  [{ columns: { a: 'float' } }, 'The types are'],
  [{ header: false }, 'needs columns'],
  [{ delimiter: '"' }, 'one character'],
  [{ encoding: 'ansi' }, 'name of an encoding'],
  [{ schema: {} }, 'Standard Schema'],
])('the options %j are refused', (options, message) => {
  expect(() => csv(options as never)).toThrow(message);
});

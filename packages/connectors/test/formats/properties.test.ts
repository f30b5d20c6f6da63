import fc from 'fast-check';
import { bytes, csv, jsonLines, lines, tsv } from 'tidemark/connectors';
import { expect, test } from 'vitest';
import { decode, encodeAll, utf16be, utf16le, valuesOf } from './support.ts';

const ENDINGS = ['\n', '\n', '\n', '\r\n', '\r'];
const TEXT = ['é界🙂', 'Ċ\u0a00\u0d00', 'a', '||', '|', ' ', 'x'.repeat(40)];
const JSON_PIECES = ['{"a":"é"}\n', '[1,2,3]\n', '[[],"Ċ"]\r', '12', ' ', '{', '['];
const CSV_PIECES = [
  '1,x\n',
  '2,"y\r\nz"\n',
  '"1,5",é\r',
  '1.234,v\n',
  'a","b\n',
  '"',
  '""',
  ',',
  ';',
  'x'.repeat(40),
];
const HEADS = ['a,b\n', 'a,b\n', 'Title\n\nA,B\r\n', 'sep=,\n"a","b"\n', ''];

const cases = [
  ['lines', lines(), [''], TEXT],
  ['lines with a delimiter', lines({ delimiter: '||' }), [''], TEXT],
  ['lines with LF', lines({ delimiter: '\n' }), [''], TEXT],
  ['jsonLines', jsonLines(), [''], JSON_PIECES],
  ['jsonLines of arrays', jsonLines({ arrays: true }), [''], JSON_PIECES],
  ['csv', csv(), HEADS, CSV_PIECES],
  ['typed csv', csv({ columns: { a: 'number', b: 'string?' } }), HEADS, CSV_PIECES],
  ['headless csv', csv({ header: false, columns: { a: 'string', b: 'string' } }), [''], CSV_PIECES],
] as const;

const savers = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\uFEFF${text}`),
  (text) => Buffer.from(text, 'latin1'),
  (text) => utf16le(`\uFEFF${text}`),
  (text) => utf16be(`\uFEFF${text}`),
  utf16le,
];

test.each(cases)(
  '%s gives the same in any chunks, and from the position after any record',
  (_, format, heads, pieces) => {
    const input = fc
      .tuple(
        fc.constantFrom(...heads),
        fc.array(fc.constantFrom(...pieces, ...ENDINGS), { maxLength: 30, size: 'max' }),
        fc.constantFrom(...savers),
        fc.array(fc.tuple(fc.nat(300), fc.nat(255)), { maxLength: 2 }),
      )
      .map(([head, parts, save, damage]) => {
        const data = save(head + parts.join(''));
        for (const [at, byte] of damage) data[at] = byte;
        return data;
      });
    let restores = 0;
    const sizes = fc.integer({ min: 1, max: 20 });
    const property = fc.property(input, sizes, fc.constantFrom(30, 1000), (data, size, limit) => {
      const whole = decode(format, data, { limit });
      expect(decode(format, data, { size, limit })).toEqual(whole);
      whole.forEach(({ position: from }, index) => {
        if (!from) return;
        restores++;
        expect(decode(format, data, { size, limit, from })).toEqual(whole.slice(index + 1));
      });
    });
    fc.assert(property, { seed: 3, numRuns: 200 });
    expect(restores).toBeGreaterThan(100);
  },
);

test.each(cases)('%s makes records or named errors of random bytes', (_, format) => {
  const property = fc.property(fc.uint8Array({ maxLength: 1000, size: 'max' }), (data) => {
    for (const { bad } of decode(format, data, { size: 7, limit: 100 })) {
      if (bad) expect(`${bad.code} ${bad.line} ${bad.problem}`).toMatch(/^[A-Z_]+ \d+ \w/);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 100 });
});

test('bytes gives the input back in bounded pieces, from any position', () => {
  const property = fc.property(fc.uint8Array(), fc.integer({ min: 1, max: 9 }), (data, size) => {
    const seen = decode(bytes(), data, { size, limit: 4 });
    expect(Buffer.concat(seen.map(({ value }) => value))).toEqual(Buffer.from(data));
    for (const { value, position } of seen) {
      expect(value.length).toBeLessThanOrEqual(4);
      const rest = valuesOf(bytes(), data, { from: position });
      expect(Buffer.concat(rest)).toEqual(Buffer.from(data.subarray(position.offset)));
    }
  });
  fc.assert(property, { seed: 5, numRuns: 50 });
});

const columns = { s: 'string', n: 'number?', i: 'bigint?', b: 'boolean?', d: 'date?' } as const;
const options = { columns, escapeFormulas: false };

test.each([
  ['csv', csv(options)],
  ['tsv', tsv(options)],
  ['semicolons', csv({ ...options, delimiter: ';' })],
  ['decimal commas', csv({ ...options, decimal: ',' })],
])('%s reads back what it writes', (_, format) => {
  const record = fc.record(
    {
      s: fc.string({ unit: fc.constantFrom('a', 'é', '"', ',', ';', '\t', ' ', '\r', '\n', '=') }),
      n: fc.option(
        fc.oneof(
          fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0),
          fc.nat(9999).map((n) => n / 1000),
        ),
      ),
      i: fc.option(fc.bigInt()),
      b: fc.option(fc.boolean()),
      d: fc.option(
        fc.date({ min: new Date('0001-01-01'), max: new Date('9999-01-01'), noInvalidDate: true }),
      ),
    },
    { noNullPrototype: true },
  );
  const property = fc.property(fc.array(record), (records) => {
    expect(valuesOf(format, encodeAll(format, records))).toEqual(records);
  });
  fc.assert(property, { seed: 6, numRuns: 100 });
});

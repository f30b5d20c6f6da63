import fc from 'fast-check';
import { expect, test } from 'vitest';
// A socket cannot be made to cut its chunks at chosen bytes, so the framer is driven directly.
import { utf8 } from '../src/text/encoding.ts';
import { Framer } from '../src/text/framer.ts';

const framing = (options = {}) => ({
  delimiter: '\n',
  maxRecordBytes: 1 << 24,
  encoding: utf8,
  ...options,
});

/** Every record and bad record in `chunks`; `after` sees the framer after each one. */
function frame(chunks, options, from?, after?) {
  const framer = new Framer(framing(options), from);
  const records = [];
  for (const chunk of [...chunks, undefined]) {
    if (chunk) framer.push(chunk);
    else framer.end();
    for (let record = framer.next(); record !== undefined; record = framer.next()) {
      records.push(record);
      after?.(framer, record, records.length);
    }
  }
  return records;
}

function cut(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length) {
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  }
  return chunks;
}

/** The same rules, on the whole input at once. */
function model(bytes, { delimiter, maxRecordBytes }) {
  const separator = delimiter ? Buffer.from(delimiter).toString('latin1') : /\r\n|\r|\n/;
  const all = bytes.toString('latin1');
  let offset = all.startsWith('\xEF\xBB\xBF') ? 3 : 0;
  const state = offset > 0 ? { encoding: 'UTF-8' } : undefined;
  const parts = all.slice(offset).split(separator);
  const endings = all.slice(offset).match(/\r\n|\r|\n/g);
  if (parts.at(-1) === '') parts.pop();
  return parts.map((part, index) => {
    const place = { offset, line: index + 1, state };
    offset += part.length + (delimiter ? separator : (endings?.[index] ?? '')).length;
    const record = Buffer.from(delimiter === '\n' ? part.replace(/\r$/, '') : part, 'latin1');
    if (record.length > maxRecordBytes) return { code: 'RECORD_TOO_LARGE', ...place };
    const text = record.toString();
    return Buffer.from(text).equals(record)
      ? text
      : { code: 'INVALID_ENCODING', record: text, ...place };
  });
}

test.each([
  ['é界🙂\r\nb\r\n', '\n', ['é界🙂', 'b']],
  ['é界🙂→←b\r→←', '→←', ['é界🙂', 'b\r']],
  ['a\u2028b\u2029c\rd\n', '\n', ['a\u2028b\u2029c\rd']],
  ['\uFEFFa\n\uFEFFb', '\n', ['a', '\uFEFFb']],
  ['\n\r\n\na\r\r\n', '\n', ['', '', '', 'a\r']],
  ['a|||b||||c|', '||', ['a', '|b', '', 'c|']],
  ['\uFEFF', '\n', []],
  ['é\u2028\rb\r\n\nc\r\r\nd\r', undefined, ['é\u2028', 'b', '', 'c', '', 'd']],
])('%j gives the same records wherever it is cut', (text, delimiter, expected) => {
  const bytes = Buffer.from(text);
  for (let at = 0; at <= bytes.length; at++) {
    expect(frame([bytes.subarray(0, at), bytes.subarray(at)], { delimiter })).toEqual(expected);
  }
  expect(frame(cut(bytes, [1]), { delimiter })).toEqual(expected);
});

const pieces = ['a', 'bcd', 'é', '🙂', '\n', '\r', '\r\n', '|', '||', '→', '\uFEFF', '\uFFFD'];
const scenario = fc.record({
  bytes: fc
    .array(
      fc.oneof(
        { weight: 12, arbitrary: fc.constantFrom(...pieces).map((text) => Buffer.from(text)) },
        fc.uint8Array({ minLength: 1, maxLength: 2 }),
      ),
      { maxLength: 60, size: 'max' },
    )
    .map((parts) => Buffer.concat(parts)),
  sizes: fc.array(fc.integer({ min: 1, max: 50 }), { minLength: 1 }),
  options: fc.record({
    delimiter: fc.constantFrom(undefined, undefined, '\n', '\r\n', '||', '→', '|a|'),
    maxRecordBytes: fc.oneof(fc.integer({ min: 1, max: 20 }), fc.constant(1000)),
  }),
});

test('any bytes in any chunks give what splitting the whole input gives', () => {
  fc.assert(
    fc.property(scenario, ({ bytes, sizes, options }) => {
      expect(frame(cut(bytes, sizes), options)).toEqual(model(bytes, options));
    }),
    { seed: 1, numRuns: 1500 },
  );
});

test('resuming from the position after any record gives the rest', () => {
  fc.assert(
    fc.property(scenario, fc.integer({ min: 1, max: 3 }), ({ bytes, sizes, options }, every) => {
      const expected = model(bytes, options);
      const records = frame(cut(bytes, sizes), options, undefined, (framer, record, count) => {
        if (typeof record !== 'string' || count % every !== 0) return;
        const { position } = framer;
        const rest = frame([bytes.subarray(position.offset)], options, position);
        expect(rest).toEqual(expected.slice(count));
      });
      expect(records).toEqual(expected);
    }),
    { seed: 2, numRuns: 500 },
  );
});

test('an oversized record is refused before its end, not kept, and resumed from its start', () => {
  const framer = new Framer(framing({ maxRecordBytes: 10 }));
  framer.push(Buffer.from(`a\n${'x'.repeat(12)}`));
  expect(framer.next()).toBe('a');
  expect(framer.next()).toEqual({ code: 'RECORD_TOO_LARGE', offset: 2, line: 2 });
  framer.push(Buffer.from('x'.repeat(100)));
  expect(framer.next()).toBeUndefined();
  expect(framer.position).toMatchObject({ offset: 2, line: 2 });
  // A restore must not report it a second time.
  const rest = [Buffer.from(`${'x'.repeat(113)}\nb\n`)];
  expect(frame(rest, { maxRecordBytes: 10 }, framer.position)).toEqual(['b']);
  framer.push(Buffer.from('x\nb\n'));
  expect(framer.next()).toBe('b');
  expect(framer.position).toEqual({ offset: 118, line: 4 });
});

test('records that outgrow the store, and small ones after them, come out whole', () => {
  const lines = ['a', 'é'.repeat(400_000), ...Array.from({ length: 400_000 }, (_, i) => `${i}`)];
  const records = frame(cut(Buffer.from(lines.join('\n')), [1000, 7, 3000]), {});
  expect(records.length).toBe(lines.length);
  expect(records.findIndex((record, index) => record !== lines[index])).toBe(-1);
});

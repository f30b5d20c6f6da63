import { lines } from 'tidemark/connectors';
import { expect, test } from 'vitest';
import { utf16be, utf16le, valuesOf } from './support.ts';

const latin1 = (text) => Buffer.from(text, 'latin1');
const utf32le = (text) =>
  Buffer.from(Uint32Array.from([...text], (each) => each.codePointAt(0)).buffer);
// In UTF-16 these hold the bytes of a line feed, on and off the boundary of a code unit.
const EXPECTED = ['abĊ\u0a00\u0100\u0a0a🙂', '\uFEFFc'];
const TEXT = EXPECTED.join('\r\n');

test.each([
  ['UTF-8', Buffer.from(`\uFEFF${TEXT}`)],
  ['UTF-16LE', utf16le(`\uFEFF${TEXT}`)],
  ['UTF-16BE', utf16be(`\uFEFF${TEXT}`)],
  ['UTF-16LE with no mark', utf16le(TEXT)],
  ['UTF-16BE with no mark', utf16be(TEXT)],
  ['UTF-32LE', utf32le(`\uFEFF${TEXT}`)],
  ['UTF-32BE', utf32le(`\uFEFF${TEXT}`).swap32()],
])('%s is recognized', (_, data) => {
  for (const format of [lines(), lines({ delimiter: '\n' })]) {
    for (const size of [1, 3, 100]) expect(valuesOf(format, data, { size })).toEqual(EXPECTED);
  }
});

test('a long run of UTF-8 keeps every character, a U+FEFF inside it too', () => {
  const line = '\uFEFFé界🙂\uFFFD\0'.repeat(500);
  const input = Buffer.from(`a\n${line}\n${line}`);
  expect(valuesOf(lines(), input)).toEqual(['a', line, line]);
});

test('windows-1252 is read with a warning, or without one when it is declared', () => {
  const data = latin1('a\ncaf\xe9 \x80 \x93x\x94\n');
  const warnings = [];
  const warn = ({ code, line }) => warnings.push([code, line]);
  for (const format of [lines(), lines({ encoding: 'windows-1252' })]) {
    expect(valuesOf(format, data, { warn })).toEqual(['a', 'café € “x”']);
  }
  expect(warnings).toEqual([['ENCODING_GUESSED', 2]]);
});

test.each([
  ['after UTF-8', lines(), '\xc3\xa9\ncaf\xe9'],
  ['when UTF-8 is declared', lines({ encoding: 'utf-8' }), 'a\ncaf\xe9'],
  ['for Cyrillic', lines(), 'a\n\xec\xe8\xf0'],
])('nothing is guessed %s', (_, format, text) => {
  const remedy = expect.stringContaining('encoding');
  expect(valuesOf(format, latin1(text))[1]).toMatchObject({
    code: 'INVALID_ENCODING',
    line: 2,
    remedy,
  });
});

test('other code pages are read by name, and a byte order mark overrules the name', () => {
  const format = lines({ encoding: 'windows-1251' });
  expect(valuesOf(format, latin1('\xec\xe8\xf0'))).toEqual(['мир']);
  expect(valuesOf(format, '\uFEFFмир')).toEqual(['мир']);
  expect(() => lines({ encoding: 'shift_jis', delimiter: '|' })).toThrow(
    'cannot find that delimiter',
  );
});

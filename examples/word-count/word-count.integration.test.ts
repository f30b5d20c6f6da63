import { createReadStream, readFileSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import fc from 'fast-check';
import { StreamEnvironment } from 'tidemark';
import { socketSource } from 'tidemark/connectors';
import { expect, test } from 'vitest';
import { loopbackServer, outputOf, start, tempDir } from '../../test/support/index.ts';
import { countWords } from './job.ts';

const SIZE = 100_000_000;
const UNIX_COUNT = String.raw`tr -cs "A-Za-z0-9'\200-\377" '\n' < text | tr A-Z a-z | sort | uniq -c`;

/** Lines of the sample in random order, each with a made-up word to widen the vocabulary. */
function* largeText() {
  const lines = readFileSync(new URL('opticks.txt', import.meta.url), 'utf8')
    // tr cannot tell an apostrophe inside a word from one beside it, nor lower a non-ASCII letter.
    .replaceAll(/(?<!\p{L})'|'(?!\p{L})/gu, '')
    .replaceAll(/\P{ASCII}/gu, (letter) => letter.toLowerCase())
    .split('\n');
  const line = (n) => `${lines[n % lines.length]} é界${n.toString(36)}${n % 3 ? '\n' : '\r\n'}`;
  for (let seed = 0, size = 0; size < SIZE; seed++) {
    const block = fc.sample(fc.noBias(fc.nat(100_000)), { seed, numRuns: 10_000 }).map(line);
    const bytes = Buffer.from(block.join(''));
    size += bytes.length;
    yield bytes;
  }
}

test('100 MB through a socket gives the counts of tr | sort | uniq -c', async () => {
  const cwd = tempDir();
  await writeFile(join(cwd, 'text'), largeText());
  expect(statSync(join(cwd, 'text')).size).toBeGreaterThanOrEqual(SIZE);
  const unix = start('sh', ['-c', UNIX_COUNT], { cwd, env: { LC_ALL: 'C' } });

  const server = await loopbackServer((socket) => createReadStream(join(cwd, 'text')).pipe(socket));
  const totals = new Map();
  const env = new StreamEnvironment();
  countWords(env.addSource(socketSource(server.address))).addSink(({ word, count }) => {
    totals.set(word, count);
  });
  await env.execute();

  const expected = [...(await outputOf(unix)).matchAll(/^ *(\d+) (.+)$/gm)];
  expect(expected.length).toBeGreaterThan(100_000);
  expect(totals.size).toBe(expected.length);
  expect(expected.filter(([, count, word]) => totals.get(word) !== Number(count))).toEqual([]);
});

import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { StreamEnvironment } from 'tidemark';
import { jsonLines, queueSource, readableSource, stdinSource } from 'tidemark/connectors';
import { checkSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { outputOf, startCode, tempDir, until } from '../../../test/support/index.ts';

const logger = { info() {}, warn() {}, error() {} };
const read = (stream, options) =>
  new StreamEnvironment({ logger }).addSource(readableSource(stream, options));
const all = (chunks, options) => read(Readable.from(chunks), options).executeAndCollect();

test('any cut of bytes or of text gives the same lines', async () => {
  const text = '\uFEFFé界🙂\r\nb\u2028\r\nrest';
  const lines = ['é界🙂', 'b\u2028', 'rest'];
  expect(await all([...Buffer.from(text)].map((byte) => Uint8Array.of(byte)))).toEqual(lines);
  expect(await all(text.split(''))).toEqual(lines);
  expect(await all([])).toEqual([]);
});

test('takes a format and a bad-record policy', async () => {
  const options = { format: jsonLines(), onBadRecord: 'skip' };
  expect(await all(['{"a":1}\noops\n', '2'], options)).toEqual([{ a: 1 }, 2]);
});

test('stdin answers each line at once, and the process ends with the job', async () => {
  const child = startCode(`
    import { StreamEnvironment } from 'tidemark';
    import { stdinSource } from 'tidemark/connectors';
    const env = new StreamEnvironment();
    env.addSource(stdinSource()).take(2).map((line) => line.toUpperCase()).print();
    await env.execute();`);
  child.process.stdin.write('one\nt');
  await child.printed('ONE\n');
  child.process.stdin.write('wo\n');
  expect(await outputOf(child)).toBe('ONE\nTWO\n');
});

test('a restart goes on with the next record, and never with half of one', async () => {
  const stream = new PassThrough();
  const seen = [];
  const env = new StreamEnvironment({ logger, restart: { strategy: 'fixed', delay: 0 } });
  env.addSource(readableSource(stream)).addSink((line) => {
    if (line === 'bad') throw new Error('hiccup');
    seen.push(line);
  });
  const done = env.execute();
  stream.write('a\nbad\nb\nhal');
  await until(() => seen.includes('b'));
  stream.end('f\nbad\nc');
  await done;
  expect(seen).toEqual(['a', 'b', 'half', 'c']);
});

test('a stream that breaks off fails the job, and its half line is no record', async () => {
  const stream = new PassThrough();
  const seen = [];
  const env = new StreamEnvironment({ logger, restart: { strategy: 'fixed', delay: 0 } });
  env.addSource(readableSource(stream)).addSink((line) => void seen.push(line));
  const job = await env.start();
  stream.write('a\nhal');
  await until(() => seen.length > 0);
  stream.destroy();
  await expect(job.result).rejects.toMatchObject({ code: 'STREAM_FAILED' });
  expect(seen).toEqual(['a']);
});

test('names an error from before the start, objects, a second reading and a non-stream', async () => {
  const missing = createReadStream(join(tempDir(), 'missing'));
  const lines = read(missing);
  await until(() => missing.closed);
  await expect(lines.executeAndCollect()).rejects.toThrow('ENOENT');
  await expect(all([{ a: 1 }])).rejects.toThrow('env.fromIterable');
  const once = read(Readable.from(['a']));
  await once.executeAndCollect();
  await expect(once.executeAndCollect()).rejects.toThrow('read to its end already');
  expect(() => readableSource('file.txt')).toThrow('takes a Node Readable');
});

test.each([false, true])(
  'an early end destroys the stream unless keepOpen (%s)',
  async (keepOpen) => {
    const stream = new PassThrough();
    stream.write('a\n');
    expect(await read(stream, { keepOpen }).take(1).executeAndCollect()).toEqual(['a']);
    expect(stream.destroyed).toBe(!keepOpen);
    expect(stream.listenerCount('readable')).toBe(0);
  },
);

test('the sources that live in this process say so', () => {
  const sources = [queueSource(), stdinSource(), readableSource(new PassThrough())];
  expect(sources.map((source) => source.local)).toEqual([true, true, true]);
});

test.each([false, true])('readableSource keeps the contract (endless: %s)', async (endless) => {
  const report = await checkSource({
    records: ['one', 'zwö', 'three', '四'],
    endless,
    create(records) {
      const stream = new PassThrough();
      stream[endless ? 'write' : 'end'](`${records.join('\n')}\n`);
      return { source: () => readableSource(stream) };
    },
  });
  expect(report.kept).toEqual(['delivery', 'backpressure', 'cancellation']);
});

import { appendFileSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { StreamEnvironment } from 'tidemark';
import { fileSource, jsonLines } from 'tidemark/connectors';
import { describe, expect, test } from 'vitest';
import { tempDir, until } from '../../../test/support/index.ts';

const numbered = (count, tag = 'é') => Array.from({ length: count }, (_, n) => `${tag} ${n}`);
const fileOf = (content) => join(tempDir({ in: content }), 'in');
const readAll = (source, options = {}) =>
  new StreamEnvironment({ logger: false, ...options }).addSource(source).executeAndCollect();

/** Runs with checkpoints in `dir`, and stops soon after the first record if `interrupt` is set. */
async function run(source, dir, { interrupt = false, parallelism = 1 } = {}) {
  const env = new StreamEnvironment({ parallelism, checkpoints: { dir }, logger: false });
  const seen = [];
  const gate = closedGate();
  env
    .addSource(source)
    .uid('in')
    .addSink((value) => (seen.push(value), interrupt ? gate.promise : undefined));
  const job = await env.start();
  if (interrupt) {
    await until(() => seen.length > 0);
    const stopped = job.stop();
    gate.resolve();
    await stopped;
  }
  await job.result;
  return seen;
}

function closedGate() {
  const gate = {};
  gate.promise = new Promise((resolve) => (gate.resolve = resolve));
  return gate;
}

describe('reading', () => {
  test('gives every line of a file of many blocks, the unterminated last one too', async () => {
    const all = numbered(150_000);
    const seen = await readAll(fileSource(pathToFileURL(fileOf(all.join('\r\n')))));
    expect(seen.join()).toBe(all.join());
  });

  test('an empty file, or none, is an empty stream', async () => {
    expect(await readAll(fileSource(fileOf('')))).toEqual([]);
    expect(await readAll(fileSource([]))).toEqual([]);
  });

  test('a missing file, or one that is a device, is named', async () => {
    const dir = tempDir();
    await expect(readAll(fileSource(join(dir, 'no')))).rejects.toMatchObject({
      code: 'FILE_NOT_FOUND',
      message: expect.stringContaining(join(dir, 'no')),
    });
    await expect(readAll(fileSource('/dev/null'))).rejects.toMatchObject({ code: 'NOT_A_FILE' });
  });

  test('a bad record names its file and line, or is skipped', async () => {
    const path = fileOf(`1\n{oops\n"${'x'.repeat(99)}"\n4`);
    const options = { format: jsonLines(), maxRecordBytes: 50 };
    await expect(readAll(fileSource(path, options))).rejects.toMatchObject({
      code: 'INVALID_JSON',
      message: expect.stringContaining(`Line 2 of ${path}, at byte 2,`),
    });
    expect(await readAll(fileSource(path, { ...options, onBadRecord: 'skip' }))).toEqual([1, 4]);
  });

  test('a pause takes effect in the middle of a chunk', async () => {
    const log = [];
    const ready = async () => void log.push('wait');
    const split = { collect: (line) => log.push(line) < 0, ready, finish() {} };
    await fileSource(fileOf('a\nb\nc')).run({
      signal: new AbortController().signal,
      restoredSplits: new Map(),
      ownsSplit: () => true,
      split: (id) => Object.assign(split, { id }),
      onCheckpoint() {},
      onClose() {},
      reportProgress() {},
      subtaskIndex: 0,
      parallelism: 1,
    });
    expect(log).toEqual(['a', 'wait', 'b', 'wait', 'c', 'wait']);
  });

  test('a file that shrinks under the reader is an error', async () => {
    const path = fileOf(numbered(300_000).join('\n'));
    const env = new StreamEnvironment();
    env.addSource(fileSource(path)).addSink((line) => line === 'é 0' && truncateSync(path, 5));
    await expect(env.execute()).rejects.toMatchObject({ code: 'FILE_CHANGED' });
  });

  test.each([
    [() => fileSource(''), 'takes a path'],
    [() => fileSource(['a', './a']), 'a twice'],
    [() => fileSource('a', { format: jsonLines }), 'must be a format'],
    [() => fileSource('a', { formats: 1 }), 'no option'],
  ])('a mistake is refused at once: %s', (make, message) => expect(make).toThrow(message));
});

describe('resuming', () => {
  const all = numbered(20_000);

  async function interrupted() {
    const [path, dir] = [fileOf(`${all.join('\n')}\n`), tempDir()];
    const first = await run(fileSource(path), dir, { interrupt: true });
    expect(first.length).toBeLessThan(all.length);
    return { path, dir, first };
  }

  test('gives each file whole and in order, at any parallelism, and then nothing more', async () => {
    const tags = ['a', 'b', 'c', 'd', 'e'];
    const paths = tags.map((tag) => fileOf(numbered(20_000, tag).join('\n')));
    const dir = tempDir();
    const runs = [];
    for (const parallelism of [2, 3, 1]) {
      runs.push(await run(fileSource(paths), dir, { interrupt: true, parallelism }));
    }
    runs.push(await run(fileSource(paths), dir, { parallelism: 4 }));
    expect(runs.map((seen) => seen.length)).not.toContain(0);
    for (const tag of tags) {
      const own = runs.flat().filter((line) => line.startsWith(tag));
      expect(own.join()).toBe(numbered(20_000, tag).join());
    }
    appendFileSync(paths[0], '\nmore');
    rmSync(paths[1]);
    expect(await run(fileSource(paths), dir, { parallelism: 2 })).toEqual([]);
  });

  test('accepts a copy of the file that has grown, and keeps counting lines', async () => {
    const { path, dir, first } = await interrupted();
    const content = readFileSync(path);
    rmSync(path);
    writeFileSync(path, `${content.toString()}more\n`);
    const second = await run(fileSource(path), dir, { interrupt: true });
    expect([...first, ...second]).toEqual(all.slice(0, first.length + second.length));
    appendFileSync(path, Buffer.from([0xff]));
    await expect(run(fileSource(path), dir)).rejects.toThrow('Line 20002 of');
  });

  test.each([
    ['shrunk', (text) => text.slice(0, -8)],
    ['changed', (text) => text.replace('é 9000', 'é 9999')],
  ])('refuses a file that has %s', async (how, change) => {
    const { path, dir } = await interrupted();
    writeFileSync(path, change(readFileSync(path, 'utf8')));
    await expect(run(fileSource(path), dir)).rejects.toMatchObject({
      code: 'FILE_CHANGED',
      message: expect.stringContaining(`${path} has ${how}`),
    });
  });

  test('goes on in a gzip file of several members', async () => {
    const members = [all.slice(0, 5), all.slice(5)].map((it) => gzipSync(`${it.join('\n')}\n`));
    const [path, dir] = [join(tempDir({ 'a.gz': Buffer.concat(members) }), 'a.gz'), tempDir()];
    const first = await run(fileSource(path), dir, { interrupt: true });
    expect(first.length).toBeLessThan(all.length);
    expect([...first, ...(await run(fileSource(path), dir))].join()).toBe(all.join());
  });

  test('refuses to forget a file that is half read', async () => {
    const { path, dir } = await interrupted();
    await expect(run(fileSource(fileOf('other')), dir)).rejects.toThrow(`middle of ${path}`);
  });
});

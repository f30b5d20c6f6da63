import {
  appendFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { StreamEnvironment, WatermarkStrategy } from 'tidemark';
import { fileSource, jsonLines } from 'tidemark/connectors';
import { collectSink } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../../../test/support/index.ts';
import { polled } from './tail/polled.ts';

const readAll = (source, options = {}) =>
  new StreamEnvironment({ logger: false, ...options }).addSource(source).executeAndCollect();
const named = (...names) => tempDir(Object.fromEntries(names.map((name) => [name, name])));

describe('globs and directories', () => {
  const names = [
    'a10.txt',
    'a9.txt',
    'b.csv',
    '.a.txt',
    'x/c.txt',
    'x/y/d.txt',
    '.h/e.txt',
    '[id]',
  ];

  test.each([
    ['', ['[id]', 'a9.txt', 'a10.txt', 'b.csv']],
    ['*.txt', ['a9.txt', 'a10.txt']],
    ['*.{csv,txt}', ['a9.txt', 'a10.txt', 'b.csv']],
    ['*/*.txt', ['x/c.txt']],
    ['**/*.txt', ['a9.txt', 'a10.txt', 'x/c.txt', 'x/y/d.txt']],
    ['.*/*', ['.h/e.txt']],
    ['[id]', ['[id]']],
  ])('%j gives %j', async (pattern, expected) => {
    const dir = named(...names);
    symlinkSync(dir, join(dir, 'x/y/circle'));
    expect(await readAll(fileSource(join(dir, pattern)))).toEqual(expected);
  });

  test('a file that two globs match is read once, at any parallelism', async () => {
    const dir = named('a.txt', 'b.txt', 'a.csv');
    const seen = await readAll(fileSource([`${dir}/a*`, `${dir}/*.txt`]), { parallelism: 3 });
    expect(seen.sort()).toEqual(['a.csv', 'a.txt', 'b.txt']);
  });

  test('a glob that matches nothing is an error, and an empty directory is not', async () => {
    const dir = tempDir();
    await expect(readAll(fileSource(`${dir}/*.csv`))).rejects.toMatchObject({
      code: 'FILE_NOT_FOUND',
      message: expect.stringContaining(`${dir}/*.csv`),
    });
    expect(await readAll(fileSource(dir))).toEqual([]);
  });
});

describe('gzip', () => {
  test('is told by the name, or by the option', async () => {
    const files = {
      'a.gz': gzipSync('a\né'),
      'b.gz': '',
      c: 'c',
      'x/d': gzipSync('d'),
      'x/e.gz': 'e',
    };
    const dir = tempDir(files);
    expect(await readAll(fileSource(dir))).toEqual(['a', 'é', 'c']);
    expect(await readAll(fileSource(`${dir}/x/d`, { compression: 'gzip' }))).toEqual(['d']);
    expect(await readAll(fileSource(`${dir}/x/e.gz`, { compression: 'none' }))).toEqual(['e']);
  });

  test.each([1, 2e6])('may be padded with %i zeros', async (count) => {
    const dir = tempDir({ 'a.gz': Buffer.concat([gzipSync('a\nb'), Buffer.alloc(count)]) });
    expect(await readAll(fileSource(dir))).toEqual(['a', 'b']);
  });

  test.each([
    ['cut short', gzipSync('a\nb\n').subarray(0, -4)],
    ['not gzip', 'plain text'],
    ['broken by a zero', Buffer.concat([gzipSync('a\n'), Buffer.alloc(1), gzipSync('b\n')])],
    ['broken by a hole', Buffer.concat([gzipSync('a\n'), Buffer.alloc(2e6), gzipSync('b\n')])],
  ])('a file that is %s is named', async (_, content) => {
    const path = join(tempDir({ 'a.gz': content }), 'a.gz');
    await expect(readAll(fileSource(path))).rejects.toMatchObject({
      code: 'INVALID_GZIP',
      message: expect.stringContaining(path),
    });
  });
});

test('progress is counted in bytes on disk, up to their total', async () => {
  const dir = tempDir({ a: 'line\n'.repeat(20_000), 'b.gz': gzipSync('line\n'.repeat(20_000)) });
  const total = 100_000 + statSync(join(dir, 'b.gz')).size;
  const reports = [];
  const source = fileSource(dir);
  const reportProgress = (...report) => reports.push(report);
  await readAll({ run: (ctx) => source.run({ ...ctx, reportProgress }) });
  const done = reports.map(([bytes]) => bytes);
  expect(new Set(reports.map(([, all]) => all))).toEqual(new Set([total]));
  expect(done).toEqual(done.toSorted((a, b) => a - b));
  expect([done[0], done.at(-1)]).toEqual([0, total]);
  expect(new Set(done).size).toBeGreaterThan(4);
});

describe('files that cover the same time', () => {
  const COUNT = 20_000;

  /** How far the furthest record was ahead of the watermark. */
  async function lead(concurrency, adjust = (strategy) => strategy) {
    const text = Array.from({ length: COUNT }, (_, time) => time).join('\n');
    const source = fileSource(tempDir({ a: text, b: text, c: text }), {
      format: jsonLines(),
      concurrency,
    });
    const watermarks = WatermarkStrategy.forMonotonousTimestamps()
      .withTimestampAssigner((time) => time)
      .withWatermarkAlignment('files', 500);
    const env = new StreamEnvironment({ logger: false, watermarkInterval: 1 });
    const seen = { count: 0, late: 0, lead: 0 };
    env
      .addSource(source, { watermarks: adjust(watermarks) })
      .process({
        processElement(time, { currentWatermark }) {
          seen.count++;
          seen.late += Number(time <= currentWatermark);
          seen.lead = Math.max(seen.lead, time - Math.max(currentWatermark, 0));
        },
      })
      .addSink(collectSink());
    await env.execute();
    expect(seen).toMatchObject({ count: 3 * COUNT, late: 0 });
    return seen.lead;
  }

  test.each([3, undefined])('are read abreast under alignment (concurrency: %s)', async (count) => {
    expect(await lead(count)).toBeLessThan(600);
  });

  test('do not go idle while they wait for their turn, which would make them late', async () => {
    expect(await lead(1, (strategy) => strategy.withIdleness(1))).toBe(COUNT - 1);
  });

  test.each([1, 2])('hold the watermark, and not the job, with %i at a time', async (count) => {
    expect(await lead(count)).toBe(COUNT - 1);
  });
});

describe('a watched directory', () => {
  const watch = (dir, options = {}) =>
    polled((poll) => fileSource(dir, { watch: true, ...poll, ...options }));

  test('gives each new file once, however old, and no hidden one, also after a crash', async () => {
    const dir = named('m');
    const run = await watch(dir);
    writeFileSync(join(dir, '.a'), 'a');
    expect(await run.poll()).toEqual(['m']);
    await run.job.checkpoint();
    utimesSync(join(dir, '.a'), 1, 1);
    renameSync(join(dir, '.a'), join(dir, 'a'));
    expect(await run.poll()).toEqual(['m', 'a']);
    await run.job.crash();
    writeFileSync(join(dir, 'z'), 'z');
    expect(await run.finish()).toEqual(['m', 'a', 'z']);
  });

  test('does not read a finished file again when it grows, and says so', async () => {
    const dir = named('a');
    const run = await watch(dir);
    appendFileSync(join(dir, 'a'), '\nmore');
    expect(await run.poll()).toEqual(['a']);
    expect(run.warnings).toEqual(['FILE_CHANGE_IGNORED']);
  });

  test('forgets a file that is taken away, so that its name can be used again', async () => {
    const dir = tempDir();
    const run = await watch(`${dir}/*.txt`);
    for (const text of ['one', 'two']) {
      writeFileSync(join(dir, 'a.txt'), text);
      await run.poll();
      await run.job.checkpoint();
      await run.job.crash();
      rmSync(join(dir, 'a.txt'));
      await run.poll();
    }
    expect(await run.finish()).toEqual(['one', 'two']);
  });

  test('is needed for until', () => {
    expect(() => fileSource('a', { until: Promise.resolve() })).toThrow('without watch: true');
  });
});

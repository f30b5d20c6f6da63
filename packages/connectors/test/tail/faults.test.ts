import {
  appendFileSync as append,
  closeSync,
  copyFileSync as copy,
  openSync,
  readFileSync,
  renameSync as rename,
  rmSync,
  truncateSync as truncate,
  writeFileSync as write,
  writeSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { bytes, csv, tailSource } from 'tidemark/connectors';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../../../../test/support/index.ts';
import { polled } from './polled.ts';

const numbered = (count, tag) => Array.from({ length: count }, (_, n) => `${tag} ${n}`);
const text = (lines) => lines.map((line) => `${line}\n`).join('');

/** Tails `app.log` in a new directory of these files. */
async function tail(files, { pattern = 'app.log', ...options } = {}) {
  const dir = tempDir(files);
  const run = await polled((poll) => tailSource(join(dir, pattern), { ...poll, ...options }));
  const sees = async (expected, elapsed = 0) =>
    expect(await run.poll({ count: expected.length, elapsed })).toEqual(expected);
  const stopped = async (meanwhile) => {
    await run.job.checkpoint();
    await run.job.crash(meanwhile);
  };
  return { run, sees, stopped, log: join(dir, 'app.log') };
}

/** As logrotate does, by either method. */
function rotate(log, how, content, kept = 0) {
  for (let n = kept; n > 0; n--) rename(`${log}.${n}`, `${log}.${n + 1}`);
  (how === 'rename' ? rename : copy)(log, `${log}.1`);
  write(log, content);
}

describe('starting and ending', () => {
  test('half a line waits for the rest, through a restart', async () => {
    const { sees, stopped, log } = await tail({ 'app.log': 'a\nhel' });
    await sees(['a']);
    await stopped(() => append(log, 'lo\n'));
    await sees(['a', 'hello']);
  });

  test('a file is awaited, with a warning, and read whole even when told to start at the end', async () => {
    const { run, sees, log } = await tail({}, { startFrom: 'latest' });
    expect(run.warnings).toEqual(['FILE_AWAITED']);
    write(log, 'a\n');
    await sees(['a']);
  });

  test('the end is that of the last whole record, and a restart keeps it', async () => {
    const files = { 'app.log': 'id,name\n1,a\nbad\n2,"b\n', 'app.log.1': 'id,name\n0,old\n' };
    const { run, stopped, log } = await tail(files, { startFrom: 'latest', format: csv() });
    await stopped(() => append(log, 'c"\n3,d\n'));
    expect(await run.finish()).toEqual([
      { id: '2', name: 'b\nc' },
      { id: '3', name: 'd' },
    ]);
  });

  test('until reads to the true end, and gives the unterminated last line', async () => {
    const { run, log } = await tail({ 'app.log': '' });
    const all = numbered(50_000, 'é');
    append(log, all.join('\n'));
    expect((await run.finish()).join()).toBe(all.join());
  });

  test('until ends the wait for a file that never came', async () => {
    expect(await (await tail({})).run.finish()).toEqual([]);
  });

  test('raw bytes keep their zeros', async () => {
    const content = Buffer.from([0, 0, 0, 0, 0, 0xff, 10]);
    const { run } = await tail({ 'app.log': content }, { format: bytes() });
    expect(Buffer.concat(await run.finish())).toEqual(content);
  });

  test.each([
    [() => tailSource('a.log.gz'), 'compressed'],
    [() => tailSource('a', { until: () => {} }), 'a promise or an AbortSignal'],
    [() => tailSource('a', { startFrom: 0 }), "'earliest' or 'latest'"],
  ])('a mistake is refused at once: %s', (make, message) => expect(make).toThrow(message));
});

describe('rotation by rename', () => {
  test('the old file is drained for the grace period, and then the new one from its start', async () => {
    const { sees, log } = await tail({ 'app.log': 'old\n' }, { startFrom: 'latest' });
    const writer = openSync(log, 'a');
    rename(log, `${log}.elsewhere`);
    await sees([]);
    writeSync(writer, 'late\n');
    await sees(['late']);
    write(log, 'new\n');
    writeSync(writer, 'unterminated');
    closeSync(writer);
    await sees(['late']);
    await sees(['late', 'unterminated', 'new'], 1000);
  });

  test('a writer that never lets go of the old file loses nothing and blocks nothing', async () => {
    const { sees, log } = await tail({ 'app.log': '' });
    rotate(log, 'rename', 'new\n');
    await sees([]);
    append(`${log}.1`, 'hel');
    await sees(['new'], 1000);
    append(`${log}.1`, 'lo\n');
    await sees(['new', 'hello']);
    await sees(['new', 'hello'], 1000);
    append(`${log}.1`, 'later\n');
    await sees(['new', 'hello', 'later']);
  });

  test('a rename to another name that matches is not a new file', async () => {
    const { run, sees, stopped, log } = await tail({ 'app.log': 'a\n' }, { pattern: '*.log' });
    await sees(['a']);
    rename(log, join(dirname(log), 'app.1.log'));
    write(log, 'b\n');
    await sees(['a']);
    await sees(['a', 'b'], 1000);
    await stopped();
    expect(await run.finish()).toEqual(['a', 'b']);
  });

  test('under backpressure, files that are rotated and even deleted are read in order', async () => {
    const { run, sees, log } = await tail({ 'app.log': '' });
    let release;
    run.gate = new Promise((resolve) => (release = resolve));
    const first = numbered(30_000, 'first');
    append(log, text(first));
    for (const next of ['second', 'third']) {
      await sees([]);
      rmSync(log);
      write(log, text([next]));
    }
    await sees([]);
    release();
    expect((await run.finish()).join()).toBe([...first, 'second', 'third'].join());
  });
});

describe.each(['rename', 'copytruncate'])('two rotations by %s while the job is down', (how) => {
  test.each(['app.log', 'app.log*'])('lose and repeat nothing, following %s', async (pattern) => {
    const files = { 'app.log': 'a\n', 'app.log.1': 'older\n', 'app.log.9.gz': gzipSync('x\n') };
    const { run, sees, stopped, log } = await tail(files, { pattern });
    const before = pattern === 'app.log' ? ['a'] : ['older', 'a'];
    await sees(before, 1000);
    await stopped(() => {
      append(log, 'b\n');
      rotate(log, how, 'c\n', 1);
      rotate(log, how, 'd\n', 2);
    });
    await sees([...before, 'b', 'c', 'd'], 1000);
    await stopped(() => rotate(log, how, 'e\n', 3));
    expect(await run.finish()).toEqual([...before, 'b', 'c', 'd', 'e']);
  });

  const compress = (log) => () => {
    append(log, 'lost\n');
    rotate(log, how, 'b\n');
    rotate(log, how, 'c\n', 1);
    write(`${log}.2.gz`, gzipSync(readFileSync(`${log}.2`)));
    rmSync(`${log}.2`);
  };

  test('are a gap if the first has been compressed', async () => {
    const { run, sees, stopped, log } = await tail({ 'app.log': 'a\n' });
    await sees(['a']);
    await expect(stopped(compress(log)).then(run.poll)).rejects.toMatchObject({
      code: 'FILE_GAP',
      message: expect.stringContaining(log),
    });
  });

  test("and with onGap: 'skip' the rest is read", async () => {
    const { run, sees, stopped, log } = await tail({ 'app.log': 'a\n' }, { onGap: 'skip' });
    await sees(['a']);
    await stopped(compress(log));
    expect(await run.finish()).toEqual(['a', 'b', 'c']);
    expect(run.warnings).toEqual(['FILE_GAP']);
  });
});

describe('truncation', () => {
  const ten = numbered(10, 'old');

  test('is noticed though the file has grown past its old size', async () => {
    const { sees, log } = await tail({ 'app.log': text(ten) });
    await sees(ten);
    const hundred = numbered(100, 'a longer line');
    write(log, text(hundred));
    await sees([...ten, ...hundred]);
  });

  test('is noticed though the file starts as before', async () => {
    const banner = numbered(200, 'banner');
    const { sees, log } = await tail({ 'app.log': text([...banner, 'a']) });
    await sees([...banner, 'a']);
    write(log, text([...banner, 'b', 'c']));
    await sees([...banner, 'a', ...banner, 'b', 'c']);
  });

  test('a copy is not read before the truncation, and after it gives what was missed', async () => {
    const { sees, log } = await tail({ 'app.log': text(ten) });
    await sees(ten);
    write(`${log}.1`, text(ten).slice(0, 20));
    await sees(ten);
    append(log, 'missed\n');
    rotate(log, 'copytruncate', 'new\n');
    await sees([...ten, 'missed', 'new']);
  });

  test('what was read between the copy and the truncation repeats nothing', async () => {
    const { sees, log } = await tail({ 'app.log': text(ten) });
    copy(log, `${log}.1`);
    append(log, 'between\n');
    await sees([...ten, 'between']);
    write(log, 'new\n');
    await sees([...ten, 'between', 'new']);
  });

  test('with bytes unread and no copy is a gap', async () => {
    const { run, sees, log } = await tail({ 'app.log': '' });
    run.gate = new Promise(() => {});
    append(log, text(numbered(30_000, 'first')));
    await sees([]);
    truncate(log);
    await expect(run.poll()).rejects.toMatchObject({ code: 'FILE_GAP' });
  });

  test('the hole that a writer without append mode leaves is passed over, each time', async () => {
    const { sees, stopped, log } = await tail({ 'app.log': 'a\n' }, { maxRecordBytes: 100 });
    await sees(['a']);
    const writer = openSync(log, 'r+');
    const expected = ['a'];
    for (const offset of [3_000_000, 3_000_100]) {
      truncate(log);
      writeSync(writer, `at ${offset}\n`, offset);
      await sees((expected.push(`at ${offset}`), expected));
      await stopped();
    }
    closeSync(writer);
    await sees(expected);
  });

  test('an older, smaller size for a while is not one', async () => {
    const { sees, log } = await tail({ 'app.log': text(ten) });
    await sees(ten);
    truncate(log, 12);
    await sees(ten);
    write(log, text([...ten, 'next']));
    await sees([...ten, 'next']);
    truncate(log, 6);
    await sees([...ten, 'next']);
    await sees([...ten, 'next', 'old 0'], 1000);
  });
});

describe('identity', () => {
  test('a new file on the inode of a finished one is read from its start', async () => {
    const { run, sees, stopped, log } = await tail(
      { 'app.log': 'first file\n' },
      { pattern: '*.log' },
    );
    rotate(log, 'rename', '');
    await sees(['first file']);
    await sees(['first file'], 1000);
    await stopped(() => {
      write(`${log}.1`, 'new\n');
      rename(`${log}.1`, join(dirname(log), 'other.log'));
    });
    expect(await run.finish()).toEqual(['first file', 'new']);
    expect(run.warnings).toEqual([]);
  });

  test('a file resumes when its disk has changed, and with it its inode', async () => {
    const lines = numbered(200, 'line');
    const { run, sees, stopped, log } = await tail({ 'app.log': text(lines) });
    await sees(lines);
    await stopped(() => {
      write(`${log}.new`, text([...lines, 'more']));
      rename(`${log}.new`, log);
    });
    expect(await run.finish()).toEqual([...lines, 'more']);
  });

  test('files that share their first line are both read, and a small one at once', async () => {
    const files = { 'a.log': 'start\n', 'b.log': 'start\n' };
    const { run, sees, stopped, log } = await tail(files, { pattern: '*.log' });
    await sees(['start', 'start']);
    const more = numbered(300, 'more');
    append(join(dirname(log), 'a.log'), text(more));
    await sees(['start', 'start', ...more]);
    await stopped(() => append(join(dirname(log), 'b.log'), 'b\n'));
    expect(await run.finish()).toEqual(['start', 'start', ...more, 'b']);
  });

  test('a deleted file is dropped from the checkpoints', async () => {
    const { run, sees, stopped, log } = await tail({ 'app.log': 'a\n' });
    await sees(['a']);
    rmSync(log);
    await sees(['a']);
    await sees(['a'], 1000);
    await stopped();
    expect(run.restoredSplits).toEqual([]);
  });

  test('more files than are kept open are all followed', async () => {
    const names = numbered(300, 'file');
    const files = Object.fromEntries(names.map((name) => [`${name}.log`, `${name}\n`]));
    const { run } = await tail(files, { pattern: '*.log' });
    expect((await run.finish()).toSorted()).toEqual(names.toSorted());
  });
});

test('lines that wait for the job when their file is truncated are a gap after a crash', async () => {
  const { run, sees, stopped, log } = await tail({ 'app.log': 'a\n' });
  await sees(['a']);
  run.gate = new Promise(() => {});
  append(log, 'b\n');
  await sees(['a']);
  write(log, 'other\n');
  await sees(['a']);
  await expect(stopped()).rejects.toMatchObject({ code: 'FILE_GAP' });
});

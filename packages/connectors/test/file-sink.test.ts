import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { StreamEnvironment } from 'tidemark';
import { fileSink, jsonLines, lines } from 'tidemark/connectors';
import { TestEnvironment, testSource } from 'tidemark/testkit';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FROM_SOURCE, start, startCode, tempDir, until } from '../../../test/support/index.ts';

const part = (sequence, subtask = 0) => `part-${subtask}-${String(sequence).padStart(10, '0')}.txt`;
const hidden = (sequence) => `.${part(sequence)}.inprogress`;
const contents = (dir) =>
  Object.fromEntries(
    readdirSync(dir)
      .sort()
      .map((name) => [name, readFileSync(join(dir, name), 'utf8')]),
  );
const visible = (dir) =>
  readdirSync(dir)
    .sort()
    .filter((name) => !name.startsWith('.'))
    .map((name) => readFileSync(join(dir, name), 'utf8'));

function write(values, sink, options = {}) {
  const env = new StreamEnvironment({ logger: false, ...options });
  env.fromIterable(values).addSink(sink);
  return env.execute();
}

async function startJob(input, sink, options = {}) {
  const env = new TestEnvironment({ restart: { strategy: 'none' }, ...options });
  env.addSource(input).uid('in').rebalance().addSink(sink).uid('out');
  const job = await env.start();
  onTestFinished(() => job.cancel());
  return { env, job };
}

/** A format with a header, as CSV has. */
const headed = {
  ...lines(),
  createEncoder() {
    let count = 0;
    return { encode: (value) => `${count++ === 0 ? 'header\n' : ''}${value}\n` };
  },
};

describe('without checkpoints', () => {
  test('files roll by size in bytes, and the end publishes the last', async () => {
    const dir = join(tempDir(), 'new', 'out');
    await write(['界界', 'a', 'b', 'c', 'd', 'e'], fileSink(dir, { rollBytes: 7 }));
    expect(contents(dir)).toEqual({
      [part(0)]: '界界\n',
      [part(1)]: 'a\nb\nc\nd\n',
      [part(2)]: 'e\n',
    });
  });

  test('a file is published when its time is up, though no record follows', async () => {
    const [dir, input] = [tempDir(), testSource()];
    const env = new StreamEnvironment();
    env.addSource(input).addSink(fileSink(dir, { rollInterval: 5 }));
    const job = await env.start();
    await input.emit('a');
    await until(() => visible(dir).length > 0);
    await job.cancel();
    expect(contents(dir)).toEqual({ [part(0)]: 'a\n' });
  });

  test('no records make no file, and a second run adds to the first with a warning', async () => {
    const dir = tempDir({ 'notes.txt': 'mine', '.keep': '', [hidden(5)]: 'left over' });
    const warnings = [];
    const logger = { info() {}, error() {}, warn: (message) => warnings.push(message) };
    for (const values of [[], ['a'], ['b']]) await write(values, fileSink(dir), { logger });
    expect(contents(dir)).toEqual({
      'notes.txt': 'mine',
      '.keep': '',
      [part(0)]: 'a\n',
      [part(1)]: 'b\n',
    });
    expect(warnings).toEqual([expect.stringContaining('already holds output')]);
  });

  test('a record that cannot be written fails the job, which leaves no partial file', async () => {
    const dir = tempDir();
    const failed = write(['x'.repeat(100_000), NaN], fileSink(dir, { format: jsonLines() }));
    await expect(failed).rejects.toMatchObject({ code: 'UNWRITABLE_RECORD' });
    expect(contents(dir)).toEqual({});
  });
});

describe('with checkpoints', () => {
  test('a file is hidden until a checkpoint covers it', async () => {
    const [dir, input] = [tempDir(), testSource()];
    const { job } = await startJob(input, fileSink(dir, { rollBytes: 4 }));
    for (const value of ['abc', 'def', 'g']) await input.emit(value);
    await until(() => readdirSync(dir).includes(hidden(1)));
    expect(visible(dir)).toEqual([]);
    await job.checkpoint();
    expect(visible(dir)).toEqual(['abc\n', 'def\n', 'g\n']);
  });

  test('with rollInterval, a file stays open across checkpoints until its time is up', async () => {
    const [dir, input] = [tempDir(), testSource()];
    const { env, job } = await startJob(input, fileSink(dir, { rollInterval: '1m' }));
    await input.emit('a');
    await env.clock.advance(59_999);
    await job.checkpoint();
    expect(contents(dir)).toEqual({ [hidden(0)]: 'a\n' });
    await input.emit('b');
    await env.clock.advance(1);
    await job.checkpoint();
    expect(contents(dir)).toEqual({ [part(0)]: 'a\nb\n' });
  });

  test('crashes before a checkpoint cut the open file back, and each file has one header', async () => {
    const [dir, input] = [tempDir(), testSource()];
    const sink = fileSink(dir, { format: headed, rollBytes: 12, rollInterval: '1h' });
    const { job } = await startJob(input, sink);
    await input.emit('a');
    await job.checkpoint();
    for (const value of ['bbbb', 'cccc']) await input.emit(value);
    await until(() => readdirSync(dir).includes(hidden(1)));
    await job.crash();
    await job.crash();
    await input.end();
    await job.result;
    expect(Object.values(contents(dir))).toEqual([
      'header\na\n',
      'header\nbbbb\n',
      'header\ncccc\n',
    ]);
  });

  test.each([0, 1, 2, 3])(
    'a crash after %i of 3 renames is made good at another parallelism',
    async (done) => {
      const [dir, input, checkpoints] = [tempDir(), testSource(), { dir: tempDir() }];
      const sink = fileSink(dir, { rollBytes: 1 });
      const dying = {
        async createWriter(ctx) {
          const writer = await sink.createWriter(ctx);
          const commit = writer.commit.bind(writer);
          writer.commit = (parts) =>
            commit(parts.slice(0, done)).then(() => Promise.reject(new Error('power cut')));
          return writer;
        },
      };
      const first = await startJob(input, dying, { checkpoints });
      for (const value of 'abc') await input.emit(value);
      await expect(first.job.checkpoint()).rejects.toThrow('power cut');
      await first.job.cancel();
      expect(visible(dir)).toHaveLength(done);
      const second = await startJob(input, sink, { checkpoints, parallelism: 3 });
      await second.job.stop();
      expect(Object.values(contents(dir))).toEqual(['a\n', 'b\n', 'c\n']);
      expect(visible(dir)).toHaveLength(3);
    },
  );

  test('no name is used twice, though files are taken away and subtasks come and go', async () => {
    const [dir, input, checkpoints] = [tempDir(), testSource(), { dir: tempDir() }];
    const names = [];
    for (const parallelism of [4, 2, 3, 1, 4]) {
      const { job } = await startJob(input, fileSink(dir), { checkpoints, parallelism });
      for (const value of 'abcd') await input.emit(value);
      await job.stop();
      for (const name of readdirSync(dir)) rmSync(join(dir, names[names.push(name) - 1]));
    }
    expect(names.length).toBeGreaterThanOrEqual(5);
    expect(new Set(names).size).toBe(names.length);
  });

  test('a finished job publishes its last file, and writes nothing when started again', async () => {
    const [dir, checkpoints] = [tempDir(), { dir: tempDir() }];
    for (const parallelism of [1, 1, 2]) {
      await write(['a', 'b'], fileSink(dir, { rollInterval: '1h' }), { checkpoints, parallelism });
      expect(contents(dir)).toEqual({ [part(0)]: 'a\nb\n' });
    }
  });

  test.each([
    ['its open file', { rollInterval: '1m' }],
    ['a later file', {}],
  ])(
    'an older savepoint is refused, touching nothing, once %s is published',
    async (_, options) => {
      const [dir, input, fromSavepoint] = [tempDir(), testSource(), join(tempDir(), 'old')];
      const sink = fileSink(dir, options);
      const { env, job } = await startJob(input, sink, { parallelism: 2 });
      await input.emit('a');
      await job.savepoint(fromSavepoint);
      for (const value of 'bc') await input.emit(value);
      await env.clock.advance('1m');
      for (const value of 'de') await input.emit(value);
      await job.checkpoint();
      await job.cancel();
      const before = contents(dir);
      await expect(startJob(input, sink, { fromSavepoint, parallelism: 3 })).rejects.toMatchObject({
        code: 'OUTPUT_AHEAD_OF_CHECKPOINT',
      });
      expect(contents(dir)).toEqual(before);
    },
  );

  test.each([
    ['removed', rmSync],
    ['cut short', (path) => truncateSync(path, 1)],
  ])('a restore is refused if the open file was %s', async (_, damage) => {
    const [dir, input] = [tempDir(), testSource()];
    const { job } = await startJob(input, fileSink(dir, { rollInterval: '1h' }));
    await input.emit('a');
    await job.checkpoint();
    damage(join(dir, hidden(0)));
    await expect(job.crash()).rejects.toMatchObject({ code: 'OUTPUT_DAMAGED' });
  });

  test('a file that has taken the name is not overwritten', async () => {
    const [dir, input] = [tempDir(), testSource()];
    const { job } = await startJob(input, fileSink(dir));
    await input.emit('a');
    writeFileSync(join(dir, part(0)), 'theirs');
    await expect(job.checkpoint()).rejects.toMatchObject({ code: 'OUTPUT_CONFLICT' });
    expect(contents(dir)).toEqual({ [part(0)]: 'theirs', [hidden(0)]: 'a\n' });
  });
});

// A limit on file size cuts a write short and fails the next, as a full disk does.
test.each([true, false])('a full disk publishes nothing partial (checkpoints: %s)', async (on) => {
  const dir = tempDir();
  const options = on ? { checkpoints: { dir: tempDir() }, restart: { strategy: 'none' } } : {};
  const code = `
    import { StreamEnvironment } from 'tidemark';
    import { fileSink } from 'tidemark/connectors';
    const env = new StreamEnvironment(${JSON.stringify(options)});
    env.fromIterable(Array(3000).fill('x'.repeat(999))).addSink(fileSink(process.argv[1]));
    await env.execute().catch((error) => console.log(error.code));`;
  const node = [process.execPath, ...FROM_SOURCE, '--input-type=module', '--eval', code, dir];
  const child = start('sh', ['-c', 'ulimit -f 2000 && exec "$@"', 'sh', ...node]);
  expect((await child.exited).stdout).toBe('FILE_WRITE_FAILED\n');
  expect(visible(dir)).toEqual([]);
  await write(Array(3000).fill('x'.repeat(999)), fileSink(dir), options);
  expect(Object.values(contents(dir)).map((text) => text.length)).toEqual([3_000_000]);
});

// As on Linux, the error is reported once and a second sync would succeed, though data is lost.
test('a failed sync fails the checkpoint and publishes nothing', async () => {
  const [dir, checkpoints] = [tempDir(), { dir: tempDir() }];
  const child = startCode(`
    import { open, readdir } from 'node:fs/promises';
    import { StreamEnvironment } from 'tidemark';
    import { fileSink } from 'tidemark/connectors';
    const dir = ${JSON.stringify(dir)};
    const handle = await open(dir);
    const calls = Object.getPrototypeOf(handle);
    await handle.close();
    for (const method of ['datasync', 'sync', undefined]) {
      const real = calls[method];
      const fail = async () => {
        calls[method] = real;
        throw Object.assign(new Error('EIO: i/o error'), { code: 'EIO', syscall: 'fsync' });
      };
      const checkpoints = ${JSON.stringify(checkpoints)};
      const env = new StreamEnvironment({ checkpoints, restart: { strategy: 'none' } });
      env.fromIterable(['a', 'b']).map((value) => (method && (calls[method] = fail), value)).addSink(fileSink(dir));
      const failure = await env.execute().then(() => 'none', (error) => error.code);
      console.log(failure, (await readdir(dir)).filter((name) => name[0] !== '.').length);
    }`);
  expect((await child.exited).stdout).toBe('FILE_WRITE_FAILED 0\nFILE_WRITE_FAILED 0\nnone 1\n');
  expect(Object.values(contents(dir))).toEqual(['a\nb\n']);
});

test.each([
  [{ prefix: '../up' }, 'cannot start with a dot or hold a slash'],
  [{ rollBytes: 0 }, 'rollBytes'],
  [{ rollInterval: 'soon' }, 'rollInterval'],
])('%j is refused at once', (options, message) => {
  expect(() => fileSink('out', options)).toThrow(message);
});

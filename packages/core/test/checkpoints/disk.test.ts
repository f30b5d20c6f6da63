import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import {
  FROM_SOURCE,
  outputOf,
  start,
  startCode,
  tempDir,
} from '../../../../test/support/index.ts';
import { count, eventsOf, memory, open, runs } from './support.ts';

const name = (id: number) => `checkpoint-0000000${id}.tdmk`;

async function counting(dir: string, keys: string, retain = 3) {
  const env = runs()({ checkpoints: { dir, retain } });
  const seen: string[] = [];
  count(env.addSource(open(keys.split('')))).addSink((line) => seen.push(line));
  return { job: await env.start(), seen };
}

/** A directory with one checkpoint for each input. */
async function directory(...inputs: string[]) {
  const dir = tempDir();
  for (const keys of inputs) await (await counting(dir, keys)).job.stop();
  return dir;
}

test('a file has the magic, the version, the length of the manifest and the checksum', async () => {
  const file = readFileSync(join(await directory(''), name(1)));
  expect(file.toString('latin1', 0, 8)).toBe('TIDEMARK');
  expect(file.readUInt32LE(8)).toBe(1);
  expect(file.readUInt32LE(12)).toBe(file.length - 20);
  expect(file.readUInt32LE(file.length - 4)).toBe(crc32(file.subarray(0, -4)));
});

test('the last few are kept, a half-written one is removed, and other files are left', async () => {
  const dir = tempDir({ 'notes.txt': 'mine', [`.${name(9)}.tmp`]: 'TIDEM' });
  const { job } = await counting(dir, 'a', 2);
  for (let i = 0; i < 4; i++) await job.checkpoint();
  await job.stop();
  expect(readdirSync(dir).toSorted()).toEqual([name(4), name(5), 'notes.txt']);
});

test('a damaged latest checkpoint is refused by name, until the user deletes it', async () => {
  const dir = await directory('a', 'aa');
  const path = join(dir, name(2));
  writeFileSync(path, readFileSync(path).subarray(0, -9));
  const error = await counting(dir, 'aaa').catch((thrown) => thrown);
  expect(error.code).toBe('CHECKPOINT_DAMAGED');
  expect(error.message).toContain(`${path} is damaged`);
  expect(error.message).toContain(`resume from ${join(dir, name(1))}`);
  rmSync(path);
  const { job, seen } = await counting(dir, 'aaa');
  await job.stop();
  expect(seen).toEqual(['a:2', 'a:3']);
});

test('a change to any byte, and a cut at any length, is noticed', async () => {
  const good = readFileSync(join(await directory('a'), name(1)));
  const storage = memory();
  const env = runs(storage)();
  count(env.addSource(open(['a']))).addSink(() => {});
  for (let at = 0; at < good.length; at++) {
    for (const bad of [good.map((byte, i) => (i === at ? byte ^ 1 : byte)), good.subarray(0, at)]) {
      storage.files.set(1, bad);
      expect(await env.start().catch((error) => error.code)).toBe('CHECKPOINT_DAMAGED');
    }
  }
});

test('checkpoints that vanish under a running job do not lead to an empty start', async () => {
  const dir = tempDir();
  const { job, seen } = await counting(dir, 'a');
  await job.checkpoint();
  rmSync(join(dir, name(1)));
  await expect(job.crash()).rejects.toMatchObject({
    code: 'CHECKPOINT_DAMAGED',
    message: expect.stringContaining(name(1)),
  });
  expect(seen).toEqual(['a:1']);
});

test('a newer format is refused', async () => {
  const dir = await directory('a');
  const file = readFileSync(join(dir, name(1)));
  file.writeUInt32LE(2, 8);
  file.writeUInt32LE(crc32(file.subarray(0, -4)), file.length - 4);
  writeFileSync(join(dir, name(1)), file);
  await expect(counting(dir, 'a')).rejects.toMatchObject({ code: 'CHECKPOINT_TOO_NEW' });
});

test('a second job is refused, also in a directory whose path is too long for a socket', async () => {
  const dir = join(tempDir(), 'long'.repeat(40));
  const { job } = await counting(dir, 'a');
  await expect(counting(dir, 'a')).rejects.toMatchObject({ code: 'CHECKPOINT_DIR_IN_USE' });
  await job.stop();
  expect(readdirSync(dir)).toEqual([name(1)]);
});

/** Counts 'a' and takes a checkpoint, then runs `rest`. `emit` feeds it more keys. */
const program = (rest: string) => `
  import { StreamEnvironment, valueState } from 'tidemark';
  const env = new StreamEnvironment({ checkpoints: { dir: process.env.DIR }, restart: { strategy: 'none' } });
  const count = valueState('count');
  const started = new Promise((resolve) => {
    env.addSource({
      guarantee: 'exactly-once',
      run: (ctx) => new Promise((end) => (resolve(ctx), ctx.signal.addEventListener('abort', end))),
    }).keyBy((key) => key).process({ processElement: (_, ctx) => ctx.getState(count).update(1) }).addSink(() => {});
  });
  const job = await env.start();
  const ctx = await started;
  const emit = (key) => (ctx.collect(key), (ctx.position = (ctx.position ?? 0) + 1));
  emit('a');
  await job.checkpoint();
  ${rest}`;

test('a second process is refused, and a killed one leaves no lock in the way', async () => {
  const dir = tempDir();
  const child = startCode(program("console.log('holding'); process.stdin.resume();"), {
    env: { DIR: dir },
  });
  await child.printed('holding');
  await expect(counting(dir, 'aa')).rejects.toMatchObject({
    code: 'CHECKPOINT_DIR_IN_USE',
    message: expect.stringContaining(`process ${child.process.pid}`),
  });
  child.process.kill('SIGKILL');
  await child.exited;
  const { job, seen } = await counting(dir, 'aa');
  await job.stop();
  expect(seen).toEqual(['a:2']);
  expect(readdirSync(dir).toSorted()).toEqual([name(1), name(2)]);
});

test('a write that the system cuts short for lack of room fails the checkpoint, and keeps the one before', async () => {
  const dir = tempDir();
  const code = program(
    "emit('b'.repeat(4e6)); await job.checkpoint().catch((error) => console.log(error.code, error.cause.code));",
  );
  const node = [process.execPath, ...FROM_SOURCE, '--input-type=module', '--eval', code];
  const child = start('sh', ['-c', 'ulimit -f 1024 && exec "$@"', 'sh', ...node], {
    env: { DIR: dir },
  });
  expect(await outputOf(child)).toBe('CHECKPOINT_STORAGE_FAILED EFBIG\n');
  expect(readdirSync(dir)).toEqual([name(1)]);
  const { job, seen } = await counting(dir, 'aa');
  await job.stop();
  expect(eventsOf(job, 'started')).toMatchObject([{ restoredFrom: join(dir, name(1)) }]);
  expect(seen).toEqual(['a:2']);
});

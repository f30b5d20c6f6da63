import { appendFileSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { StreamEnvironment } from 'tidemark';
import { csv, fileSink, fileSource, tailSource } from 'tidemark/connectors';
import { expect, test } from 'vitest';
import { tempDir } from '../../../test/support/index.ts';
import { fileSinkV1, fileSourceV1, tailSourceV1 } from './fixtures/stored-v1.ts';

const waiting = {
  run: ({ signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve)),
};

/** A savepoint of stand-ins that store a fixture. One file could not hold the paths of every run. */
async function savepointOf(source, sink) {
  const env = new StreamEnvironment({ logger: false });
  env.addSource(source).uid('in').rebalance().addSink(sink).uid('out');
  const [job, path] = [await env.start(), join(tempDir(), 'savepoint')];
  await job.savepoint(path);
  await job.cancel();
  return path;
}

async function resume(source, { position, splits }, dir) {
  const run = (ctx) => {
    ctx.position = position;
    for (const [name, at] of Object.entries(splits)) ctx.split(join(dir, name)).position = at;
    return waiting.run(ctx);
  };
  const fromSavepoint = await savepointOf({ run }, () => {});
  const [env, seen] = [new StreamEnvironment({ logger: false, fromSavepoint }), []];
  env
    .addSource(source)
    .uid('in')
    .addSink((value) => void seen.push(value))
    .uid('out');
  await env.execute();
  return seen;
}

test('fileSource goes on from the positions of format 1', async () => {
  const dir = tempDir(fileSourceV1.files);
  expect(await resume(fileSource(dir, { format: csv() }), fileSourceV1, dir)).toEqual([
    { id: '2', name: 'b' },
    { id: '3', name: 'c' },
  ]);
});

test.each([false, true])('so does tailSource (rotated since: %s)', async (rotated) => {
  const dir = tempDir(tailSourceV1.files);
  const log = join(dir, 'app.log');
  appendFileSync(log, 'f\n');
  if (rotated) renameSync(log, `${log}.1`);
  writeFileSync(log, 'new\n', { flag: 'a' });
  const source = tailSource(log, { startFrom: 'latest', until: Promise.resolve() });
  expect(await resume(source, tailSourceV1, dir)).toEqual(['half', 'new']);
});

test('fileSink finishes the files of format 1, and numbers on', async () => {
  const { files, prepared, state } = fileSinkV1;
  const writer = { write() {}, prepareCommit: () => prepared, snapshotState: () => state };
  const fromSavepoint = await savepointOf(waiting, { createWriter: () => writer });
  const dir = tempDir(files);
  const checkpoints = { dir: tempDir() };
  const env = new StreamEnvironment({ logger: false, fromSavepoint, checkpoints, parallelism: 2 });
  env
    .addSource({ parallel: false, run: (ctx) => ['new', 'new'].forEach((it) => ctx.collect(it)) })
    .uid('in')
    .rebalance()
    .addSink(fileSink(dir))
    .uid('out');
  await env.execute();
  const found = readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), 'utf8')]);
  expect(Object.fromEntries(found)).toEqual({
    'part-0-0000000000.txt': 'published\n',
    'part-0-0000000001.txt': 'prepared\n',
    'part-0-0000000002.txt': 'open\n',
    'part-0-0000000003.txt': 'new\n',
    'part-1-0000000007.txt': 'new\n',
  });
});

// On a cluster each writer is in a process of its own, so these drive writers one by one.
import { appendFileSync, closeSync, openSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { asyncScheduler } from 'rxjs';
import { fileSink } from 'tidemark/connectors';
import { expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../../../test/support/index.ts';

const namesIn = (dir) => readdirSync(dir).sort();
const visible = (dir) => namesIn(dir).filter((name) => !name.startsWith('.'));
const textOf = (dir, names = visible(dir)) =>
  names.map((name) => readFileSync(join(dir, name), 'utf8')).join('');

/** Takes a consumer's part: reads the published files and removes them. */
function consume(dir) {
  const text = textOf(dir);
  for (const name of visible(dir)) rmSync(join(dir, name));
  return text;
}

/** Opens and recovers one subtask's writer. `from` has a snapshot of each earlier subtask. */
async function open(sink, subtaskIndex, { parallelism = 2, from = [], checkpointing = true } = {}) {
  const own = from.filter((_, index) => index % parallelism === subtaskIndex);
  const [warnings, prepared] = [[], []];
  const writer = await sink.createWriter({
    subtaskIndex,
    parallelism,
    checkpointing,
    clock: asyncScheduler,
    restoredState: own.map(({ state }) => state),
    allRestoredState: from.map(({ state }) => state),
    warn: (code) => warnings.push(code),
  });
  onTestFinished(() => writer.close());
  for (const parts of own.flatMap((each) => each.prepared)) await writer.commit(parts);
  await writer.recover();
  return {
    warnings,
    write: (value) => writer.write(value),
    async snapshot() {
      await writer.flush(false);
      const parts = writer.prepareCommit();
      if (parts) prepared.push(parts);
      return structuredClone({ prepared, state: writer.snapshotState() });
    },
    complete: async () => {
      for (const parts of prepared.splice(0)) await writer.commit(parts);
    },
  };
}

/** Two subtasks write a line each, and take a checkpoint whose notice never comes. */
async function checkpointOf(sink) {
  const writers = [await open(sink, 0), await open(sink, 1)];
  for (const [index, writer] of writers.entries()) await writer.write(`old ${index}`);
  return { writers, from: await Promise.all(writers.map((writer) => writer.snapshot())) };
}

test('a late subtask does not take the first files of the others for an earlier run', async () => {
  const sink = fileSink(tempDir(), { rollBytes: 1 });
  await (await open(sink, 0, { checkpointing: false })).write('a');
  expect((await open(sink, 1, { checkpointing: false })).warnings).toEqual([]);
});

test('without checkpoints, a subtask restores a savepoint while another publishes', async () => {
  const dir = tempDir();
  const { from } = await checkpointOf(fileSink(dir, { rollInterval: '1h' }));
  const sink = fileSink(dir, { rollBytes: 1 });
  const early = await open(sink, 0, { from, checkpointing: false });
  expect(consume(dir)).toBe('old 0\n');
  await early.write('new 0');
  await (await open(sink, 1, { from, checkpointing: false })).write('new 1');
  expect(textOf(dir, namesIn(dir))).toBe('new 0\nold 1\nnew 1\n');
});

test('nor does it then discard what a newer checkpoint needs, while the other refuses', async () => {
  const dir = tempDir();
  const sink = fileSink(dir);
  const { writers, from } = await checkpointOf(sink);
  for (const writer of writers) {
    await writer.complete();
    await writer.write('newer');
    await writer.snapshot();
  }
  await writers[1].complete();
  const before = namesIn(dir);
  await open(sink, 0, { from, checkpointing: false });
  await expect(open(sink, 1, { from, checkpointing: false })).rejects.toMatchObject({
    code: 'OUTPUT_AHEAD_OF_CHECKPOINT',
  });
  expect(namesIn(dir)).toEqual(before);
});

test.each([1, 2, 3])(
  'one checkpoint is restored again and again at parallelism %i, while a consumer takes files',
  async (parallelism) => {
    const dir = tempDir();
    const sink = fileSink(dir, { rollInterval: '1h' });
    const { from } = await checkpointOf(sink);
    let [taken, writers] = ['', []];
    for (let attempt = 0; attempt < 2; attempt++) {
      writers = [];
      for (let index = 0; index < parallelism; index++) {
        writers.push(await open(sink, index, { from, parallelism }));
        taken += consume(dir);
      }
    }
    for (const writer of writers) await writer.snapshot().then(writer.complete);
    expect(taken + consume(dir)).toBe('old 0\nold 1\n');
    expect(namesIn(dir)).toEqual([]);
  },
);

test('a skipped checkpoint and a lost notice lose nothing, though a subtask recovers late', async () => {
  const dir = tempDir();
  const sink = fileSink(dir, { rollBytes: 1 });
  const { writers } = await checkpointOf(sink);
  const from = [];
  for (const writer of writers) {
    await writer.write('kept');
    from.push(await writer.snapshot());
    await writer.write('lost');
  }
  const later = [];
  for (const index of [2, 1, 0]) {
    later.push(await open(sink, index, { from, parallelism: 3 }));
    await later.at(-1).write('new');
  }
  for (const writer of later) await writer.snapshot().then(writer.complete);
  expect(textOf(dir, namesIn(dir))).toBe('old 0\nkept\nnew\nold 1\nkept\nnew\nnew\n');
});

test('a process that was given up for dead cannot add to the file it had open', async () => {
  const dir = tempDir();
  const sink = fileSink(dir, { rollInterval: '1h' });
  const { from } = await checkpointOf(sink);
  const stale = openSync(join(dir, namesIn(dir)[0]), 'a');
  onTestFinished(() => closeSync(stale));
  const writer = await open(sink, 0, { from, parallelism: 1 });
  await writer.snapshot().then(writer.complete);
  appendFileSync(stale, 'stale\n');
  expect(textOf(dir, namesIn(dir))).toBe('old 0\nold 1\n');
});

import { WatermarkStrategy } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';

const byValue = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((time) => time);
const aligned = byValue.withWatermarkAlignment('all', 100);
const upTo = (end) => Array.from({ length: end }, (_, time) => time);

async function fastAndSlow(watermarks) {
  const env = new TestEnvironment();
  const [slow, fast] = [testSource(), collectSink()];
  env.fromIterable(upTo(5000), { watermarks }).addSink(fast);
  env.addSource(slow, { watermarks }).addSink(() => {});
  return { env, job: await env.start(), slow, fast };
}

test('a source stays within the drift of the slowest, across a crash, until that has ended', async () => {
  const { job, slow, fast } = await fastAndSlow(aligned);
  expect(fast.values).toEqual([0]);
  await slow.emit(1001);
  // The record that takes the watermark past 1000 + 100 is the last.
  expect(fast.values.at(-1)).toBe(1102);
  await job.checkpoint();
  await job.crash();
  expect(fast.values.at(-1)).toBeLessThanOrEqual(1103);
  await slow.end();
  expect(fast.values).toEqual(upTo(5000));
});

test('an idle source holds nobody back, and one that is held back does not turn idle', async () => {
  const { env, slow, fast } = await fastAndSlow(aligned.withIdleness('1s'));
  for (let time = 1; time <= 10; time++) {
    await slow.emit(time);
    await env.clock.advance(400);
  }
  await slow.emit(3000);
  // Had the fast source turned idle, the slow one would not be held back by it in turn.
  expect(fast.values.at(-1)).toBe(3101);
  await env.clock.advance('2s');
  expect(fast.values).toHaveLength(5000);
});

test('after a crash, a silent source counts with the watermark that it had', async () => {
  const env = new TestEnvironment();
  const [silent, slow, fast] = [testSource(), testSource(), collectSink()];
  env.fromIterable(upTo(5000), { watermarks: aligned }).addSink(fast);
  for (const source of [silent, slow])
    env.addSource(source, { watermarks: aligned }).addSink(() => {});
  const job = await env.start();
  await silent.emit(51);
  await job.checkpoint();
  await job.crash();
  await slow.end();
  expect(fast.values.at(-1)).toBe(152);
});

test.each([
  ['source', (ctx) => ctx],
  ['split', (ctx) => ctx.split('only')],
])('a %s that was idle before a crash holds nobody back after it', async (_name, open) => {
  const env = new TestEnvironment();
  const [busy, out] = [testSource(), collectSink()];
  const silent = {
    async run(ctx) {
      await Promise.resolve();
      open(ctx);
      await new Promise((resolve) => ctx.signal.addEventListener('abort', resolve));
    },
  };
  env.addSource(silent, { watermarks: aligned.withIdleness('1s') }).addSink(() => {});
  env.addSource(busy, { watermarks: aligned }).addSink(out);
  const job = await env.start();
  await env.clock.advance('2s');
  await job.checkpoint();
  await job.crash();
  for (const time of [1000, 2000, 3000]) await busy.emit(time);
  expect(out.values).toEqual([1000, 2000, 3000]);
});

test('a stop does not wait for a source that is held back', async () => {
  const { job } = await fastAndSlow(aligned);
  expect(await job.stop({ drain: true })).toEqual({ status: 'stopped' });
});

test.each([1, 2])('splits keep pace with each other at parallelism %i', async (parallelism) => {
  const env = new TestEnvironment({ parallelism });
  const reached = { fine: 0, coarse: 0 };
  let widest = 0;
  const read = async (split, step) => {
    for (let time = 0; time <= 20_000; time += step) {
      reached[split.id] = time;
      widest = Math.max(widest, Math.abs(reached.fine - reached.coarse));
      if (!split.collect(time)) await split.ready();
    }
    split.finish();
  };
  const source = {
    parallel: true,
    async run(ctx) {
      const own = ['fine', 'coarse'].filter(
        (_, index) => index % ctx.parallelism === ctx.subtaskIndex,
      );
      await Promise.all(
        own.map((id) => ctx.split(id)).map((split) => read(split, split.id === 'fine' ? 1 : 50)),
      );
    },
  };
  expect(await env.addSource(source, { watermarks: aligned }).executeAndCollect()).toHaveLength(
    20_001 + 401,
  );
  expect(widest).toBeLessThanOrEqual(100 + 2 * 50);
});

test('alignment away from a source is refused', () => {
  const stream = new TestEnvironment().fromIterable([1]);
  expect(() => stream.assignTimestampsAndWatermarks(aligned)).toThrow(
    /addSource\(source, \{ watermarks \}\)/,
  );
});

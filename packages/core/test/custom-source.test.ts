import { outputTag, WatermarkStrategy } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { aborted, eventsOf, failureOf, gate, quietEnv, upTo } from './support/streams.ts';

/** Starts a job whose source hands its context to the test. */
async function driven(options) {
  const env = new TestEnvironment();
  const out = collectSink();
  let ctx;
  env
    .addSource(
      { guarantee: 'exactly-once', run: (given) => aborted((ctx = given).signal) },
      options,
    )
    .addSink(out);
  const job = await env.start();
  return { env, job, out, ctx };
}

test('timestamps and watermarks reach the sink, also from a destructured context', async () => {
  const env = quietEnv();
  const out = collectSink();
  env
    .addSource({
      async run({ collect, collectWithTimestamp, emitWatermark, markAsTemporarilyIdle, ready }) {
        collect('plain');
        collectWithTimestamp('timed', 7);
        emitWatermark(5);
        emitWatermark(3);
        markAsTemporarilyIdle();
        await ready();
      },
    })
    .addSink(out);
  await env.execute();
  expect(out.records).toEqual([
    { value: 'plain', timestamp: undefined },
    { value: 'timed', timestamp: 7 },
  ]);
  expect(out.watermarks).toEqual([5, Infinity]);
});

test('an idle source holds back no event time, until its next record', async () => {
  const env = new TestEnvironment();
  const [busy, quiet, out] = [testSource(), testSource(), collectSink()];
  env.addSource(busy).union(env.addSource(quiet)).addSink(out);
  await env.start();
  await busy.watermark(10);
  expect(out.watermarks).toEqual([]);
  await quiet.idle();
  expect(out.watermarks).toEqual([10]);
  await quiet.emit('back');
  await quiet.watermark(15);
  await busy.watermark(20);
  expect(out.watermarks).toEqual([10, 15]);
});

test('event time is that of the slowest split that is neither idle nor finished', async () => {
  const { ctx, out } = await driven({ watermarks: WatermarkStrategy.forMonotonousTimestamps() });
  const [a, b, c] = ['a', 'b', 'c'].map(ctx.split);
  expect(ctx.split('a')).toBe(a);
  a.collectWithTimestamp('a', 301);
  b.collectWithTimestamp('b', 201);
  expect(out.watermarks).toEqual([]);
  c.collectWithTimestamp('c', 101);
  c.markAsTemporarilyIdle();
  b.finish();
  expect(out.watermarks).toEqual([100, 200, 300]);
});

test('parallel subtasks share out the splits, each to exactly one', async () => {
  const ids = upTo(30).map((n) => `part-${n}`);
  const records = await quietEnv({ parallelism: 3 })
    .addSource({
      parallel: true,
      run(ctx) {
        for (const id of ids.filter(ctx.ownsSplit))
          ctx.split(id).collect({ id, by: `${ctx.subtaskIndex}/${ctx.parallelism}` });
      },
    })
    .executeAndCollect();
  expect(records.map(({ id }) => id).toSorted()).toEqual(ids.toSorted());
  expect(new Set(records.map(({ by }) => by))).toEqual(new Set(['0/3', '1/3', '2/3']));
});

test('ingestion time stamps records with the clock, which the watermark follows', async () => {
  const { env, ctx, out } = await driven({ watermarks: WatermarkStrategy.forIngestionTime() });
  await env.clock.advance(50);
  ctx.collect('a');
  await env.clock.advance(950);
  expect(out.records).toEqual([{ value: 'a', timestamp: 50 }]);
  expect(out.watermarks.at(-1)).toBe(999);
});

test('a source can write to a side output', async () => {
  const bad = outputTag('bad');
  const stream = quietEnv().addSource({
    run: (ctx) => (ctx.collect('good'), ctx.output(bad, 'torn')),
  });
  expect(await stream.getSideOutput(bad).executeAndCollect()).toEqual(['torn']);
});

test('a stop takes what the source emits on the signal, and ignores what follows', async () => {
  const { job, ctx, out } = await driven();
  ctx.signal.addEventListener('abort', () => ctx.collect('last words'));
  await job.stop({ drain: true });
  expect(ctx.collect('too late')).toBe(false);
  expect(out.values).toEqual(['last words']);
});

test('without checkpoints, a source acknowledges after the sink has flushed, and then cleans up', async () => {
  const log = [];
  const env = quietEnv();
  env
    .addSource({
      run(ctx) {
        ctx.onClose(() => void log.push('first opened'));
        ctx.onClose(() => {
          log.push('second opened');
          ctx.onClose(() => void log.push('opened in clean-up'));
        });
        ctx.onCheckpoint(() => () => void log.push('acknowledged'));
      },
    })
    .addSink({ createWriter: () => ({ write() {}, flush: () => void log.push('flushed') }) });
  await env.execute();
  expect(log).toEqual([
    'flushed',
    'acknowledged',
    'second opened',
    'opened in clean-up',
    'first opened',
  ]);
});

test('a clean-up that comes after the end runs at once, and its failure is a warning', async () => {
  const warned = gate();
  const messages = [];
  const env = quietEnv({
    logger: { ...console, warn: (text) => (messages.push(text), warned.open()) },
  });
  let ctx;
  await env.addSource({ run: (given) => void (ctx = given) }).executeAndCollect();
  ctx.onClose(() => Promise.reject(new Error('already gone')));
  await warned.opened;
  expect(messages).toEqual([expect.stringContaining('already gone')]);
});

test('a source cannot swallow a failure downstream', async () => {
  const source = {
    run(ctx) {
      try {
        ctx.collect(1);
      } catch {}
    },
  };
  const stream = quietEnv()
    .addSource(source)
    .map(() => JSON.parse('{'));
  expect((await failureOf(stream.executeAndCollect())).operator).toBe('map');
});

test('a source that ignores its signal is left behind, with a warning', async () => {
  const env = quietEnv();
  env
    .addSource({
      async run(ctx) {
        for (;;) if (!ctx.collect(1)) await ctx.ready();
      },
    })
    .take(1)
    .addSink(() => {});
  const job = await env.start();
  await job.result;
  expect(eventsOf(job)).toEqual(['started', 'SOURCE_IGNORES_SIGNAL', 'finished']);
});

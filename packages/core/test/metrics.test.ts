import { lastValueFrom, toArray } from 'rxjs';
import { outputTag, slidingWindows, tumblingWindows, valueState } from 'tidemark';
import { TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { gate, naturals, quietEnv, upTo } from './support/streams.ts';

const byName = async (job) =>
  Object.fromEntries(
    (await job.readMetrics()).operators.map((operator) => [operator.name, operator]),
  );

async function started(build, options) {
  const env = new TestEnvironment(options);
  const input = testSource();
  build(env.addSource(input).name('in'), env);
  return { env, input, job: await env.start() };
}

test.each([1, 3])(
  'records are counted in and out of every operator, at parallelism %i',
  async (parallelism) => {
    const env = quietEnv({ parallelism });
    const odd = outputTag('odd');
    const split = env
      .fromIterable(upTo(5000))
      .map((n) => n)
      .validate((n) => n < 4000, { onBadRecord: 'skip' })
      .flatMap((n) => [n, n])
      .keyBy((n) => n % 10)
      .sum()
      .process({ processElement: (n, ctx, out) => (n % 2 ? ctx.output(odd, n) : out.collect(n)) });
    split.addSink(() => {}).name('even');
    split
      .getSideOutput(odd)
      .rebalance()
      .addSink(() => {})
      .name('odd');
    const job = await env.start();
    await job.result;
    const { operators, status } = await job.readMetrics();
    expect(status).toBe('finished');
    expect(
      operators.map(({ name, recordsIn, recordsOut, badRecords }) => [
        name,
        recordsIn,
        recordsOut,
        badRecords,
      ]),
    ).toEqual([
      ['fromIterable', 0, 5000, 0],
      ['map', 5000, 5000, 0],
      ['validate', 5000, 4000, 1000],
      ['flatMap', 4000, 8000, 0],
      ['sum', 8000, 8000, 0],
      ['process', 8000, 8000, 0],
      ['even', 6000, 0, 0],
      ['odd', 2000, 0, 0],
    ]);
    expect(operators[4].keys).toBe(10);
    expect(operators[7].inputs).toEqual([
      { from: operators[5].id, partitioning: 'rebalance', sideOutput: 'odd' },
    ]);
  },
);

test('watermarks, lag, late records and a stall show, and the stall clears', async () => {
  const { env, input, job } = await started((stream) =>
    stream
      .map((n) => n)
      .keyBy(() => 0)
      .window(tumblingWindows(100))
      .sum()
      .name('sums')
      .addSink(() => {}),
  );
  await input.emit(1, 250);
  await input.watermark(200);
  await input.emit(1, 50);
  await env.clock.advance(1000);
  const first = await byName(job);
  expect(first.map.watermark).toBe(200);
  expect(first.sums).toMatchObject({
    watermark: 200,
    watermarkLag: 800,
    lateRecords: 1,
    keys: 1,
    stall: undefined,
  });
  await env.clock.advance('5s');
  expect((await byName(job)).sums.stall).toMatchObject({
    duration: 5000,
    heldBy: first.in.id,
    explanation: expect.stringContaining('source "in"'),
  });
  await input.watermark(201);
  expect((await byName(job)).sums.stall).toBeUndefined();
});

test.each([
  ['tumbling', tumblingWindows(10), 3, 2],
  // A key's slices wait for its next window only.
  ['sliding', slidingWindows(20, 10), 2, 2],
])('pending %s windows count as timers', async (_, windows, atFirst, later) => {
  const { input, job } = await started((stream) =>
    stream
      .keyBy(({ key }) => key)
      .window(windows)
      .sum('n')
      .name('sums')
      .addSink(() => {}),
  );
  const timers = async () => (await byName(job)).sums.timers;
  await input.emit({ key: 'a', n: 1 }, 15);
  await input.emit({ key: 'a', n: 1 }, 5);
  await input.emit({ key: 'b', n: 1 }, 15);
  expect(await timers()).toBe(atFirst);
  await input.watermark(9);
  expect(await timers()).toBe(later);
  await job.checkpoint();
  await job.crash();
  expect(await timers()).toBe(later);
  // A fraction makes a key give up its slices.
  await input.emit({ key: 'b', n: 0.1 }, 15);
  await input.watermark(100);
  expect(await timers()).toBe(0);
});

test("timers, checkpoints, restarts and the user's own metrics are reported", async () => {
  const seen = valueState('seen');
  const processElement = (n, ctx) => {
    ctx.getState(seen).update('x'.repeat(1000));
    ctx.timerService.registerProcessingTimeTimer(1e9);
    ctx.metrics.counter('total').inc(n);
    ctx.metrics.gauge('subtask').set(ctx.subtaskIndex);
    ctx.metrics.histogram('size', { buckets: [2, 5] }).observe(n);
  };
  const { input, job } = await started(
    (stream) =>
      stream
        .keyBy((n) => n)
        .process({ processElement })
        .print(),
    { parallelism: 2 },
  );
  for (const n of upTo(8)) await input.emit(n);
  const checkpoint = await job.checkpoint();
  const { process } = await byName(job);
  expect(process).toMatchObject({ keys: 8, timers: 8 });
  expect(process.checkpointBytes).toBeGreaterThan(8000);
  expect(process.custom).toEqual([
    { type: 'counter', name: 'total', value: 28 },
    { type: 'gauge', name: 'subtask', values: [0, 1] },
    {
      type: 'histogram',
      name: 'size',
      count: 8,
      sum: 28,
      buckets: [
        { upTo: 2, count: 3 },
        { upTo: 5, count: 6 },
      ],
    },
  ]);
  await job.crash();
  expect(await job.readMetrics()).toMatchObject({
    status: 'running',
    restarts: 1,
    checkpoints: 1,
    lastCheckpoint: checkpoint,
  });
});

test.each([
  (metrics) => metrics.counter('a b'),
  (metrics) => metrics.counter('a').inc(-1),
  (metrics) => [metrics.counter('a'), metrics.gauge('a')],
  (metrics) => metrics.histogram('a', { buckets: [2, 1] }),
  (metrics) => upTo(1001).map((n) => metrics.counter(`n${n}`)),
])('a misused metric is refused: %s', async (misuse) => {
  const stream = quietEnv()
    .fromIterable([1])
    .process({ processElement: (_, ctx) => void misuse(ctx.metrics) });
  await expect(stream.executeAndCollect()).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test('a slow sink shows as backpressure upstream, and in the latency of a marker', async () => {
  const env = new TestEnvironment({ parallelism: 2 });
  const { opened, open } = gate();
  env
    .fromIterable(naturals)
    .take(20_000)
    .rebalance()
    .addSink(() => opened);
  const job = await env.start();
  await job.readMetrics();
  await env.clock.advance('2s');
  expect((await byName(job)).fromIterable.backpressure).toBe(1);
  open();
  await job.result;
  expect((await byName(job)).sink.latency).toMatchObject({ count: 1, sum: 2000 });
});

test('the Observable reads at once, each second and at the end', async () => {
  const { env, input, job } = await started((stream) => stream.addSink(() => {}));
  const readings = lastValueFrom(job.metrics.pipe(toArray()));
  await env.clock.advance(2500);
  await input.end();
  expect((await readings).map(({ time, status }) => `${time} ${status}`)).toEqual([
    '0 running',
    '1000 running',
    '2000 running',
    '2500 finished',
  ]);
});

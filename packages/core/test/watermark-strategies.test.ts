import { WatermarkStrategy, type WatermarkGenerator } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';

const bounded = (bound: number) =>
  WatermarkStrategy.forBoundedOutOfOrderness<number>(bound).withTimestampAssigner((time) => time);
const custom = (create: () => WatermarkGenerator<number>) =>
  WatermarkStrategy.forGenerator(create).withTimestampAssigner((time) => time);

function periodic(): WatermarkGenerator<number> {
  let largest = -Infinity;
  return {
    onEvent: (_, time) => void (largest = Math.max(largest, time)),
    onPeriodicEmit: (output) => output.emitWatermark(largest),
    snapshotState: () => largest,
    restoreState: (state) => void (largest = state as number),
  };
}

describe.each(['an operator', 'the source'])('a strategy in %s', (place) => {
  /** With `peer`, the stream is merged with one that stands at watermark 1000. */
  async function start(
    strategy: WatermarkStrategy<number>,
    { peer, ...options }: { peer?: boolean; watermarkInterval?: number } = {},
  ) {
    const env = new TestEnvironment(options);
    const [input, other, out] = [testSource<number>(), testSource<number>(), collectSink<number>()];
    const timed =
      place === 'the source'
        ? env.addSource(input, { watermarks: strategy })
        : env.addSource(input).assignTimestampsAndWatermarks(strategy);
    (peer ? timed.union(env.addSource(other)) : timed).addSink(out);
    const job = await env.start();
    await other.watermark(1000);
    return { env, input, other, out, job };
  }

  test('trails the largest timestamp by the bound and 1 ms, record by record, and ends at Infinity', async () => {
    const { input, out } = await start(bounded(10));
    for (const time of [100, 95, 100, 120]) await input.emit(time, 1);
    await input.end();
    expect(out.watermarks).toEqual([89, 109, Infinity]);
    expect(out.records.map(({ timestamp }) => timestamp)).toEqual([100, 95, 100, 120]);
  });

  test("keeps the source's timestamps without an assigner", async () => {
    const { input, out } = await start(WatermarkStrategy.forMonotonousTimestamps());
    await input.emit(0, -5);
    await input.end();
    expect([out.records, out.watermarks]).toEqual([[{ value: 0, timestamp: -5 }], [-6, Infinity]]);
  });

  test('does not fall back after a crash', async () => {
    const { input, out, job } = await start(bounded(0));
    await input.emit(100);
    await job.checkpoint();
    await job.crash();
    for (const time of [50, 101]) await input.emit(time);
    expect(out.watermarks).toEqual([99, 100]);
    await job.cancel();
  });

  test("ticks every 200 ms, and restores the generator's state", async () => {
    const { env, input, out, job } = await start(custom(periodic));
    await input.emit(7);
    await job.checkpoint();
    await job.crash();
    await env.clock.advance(199);
    expect(out.watermarks).toEqual([]);
    await env.clock.advance(1);
    expect(out.watermarks).toEqual([7]);
    await job.cancel();
  });

  test('has no ticks at interval 0', async () => {
    const { env, input, out, job } = await start(custom(periodic), { watermarkInterval: 0 });
    await input.emit(7);
    await env.clock.advance('1h');
    expect(out.watermarks).toEqual([]);
    await job.cancel();
  });

  test('swallows punctuated watermarks that do not rise', async () => {
    const { input, out, job } = await start(
      custom(() => ({ onEvent: (_, time, output) => output.emitWatermark(time) })),
    );
    for (const time of [5, 5, 3, 8]) await input.emit(time);
    expect(out.watermarks).toEqual([5, 8]);
    await job.cancel();
  });

  test('stamps ingestion time, whose watermark follows the clock', async () => {
    const { env, input, out, job } = await start(WatermarkStrategy.forIngestionTime());
    await env.clock.advance(250);
    await input.emit(0);
    await env.clock.advance(150);
    expect([out.records, out.watermarks]).toEqual([
      [{ value: 0, timestamp: 250 }],
      [199, 249, 399],
    ]);
    await job.cancel();
  });

  test('goes idle on the first tick past the timeout, and returns with a higher watermark', async () => {
    const { env, input, other, out, job } = await start(bounded(0).withIdleness(400), {
      peer: true,
    });
    await input.emit(10);
    // The tick at 200 sees the record, that at 400 starts the clock, and at 800 it is not yet past.
    await env.clock.advance(999);
    expect(out.watermarks).toEqual([9]);
    await env.clock.advance(1);
    expect(out.watermarks).toEqual([9, 1000]);
    await input.emit(5);
    await other.watermark(2000);
    await input.emit(2501);
    await other.watermark(9000);
    expect(out.watermarks).toEqual([9, 1000, 2000, 2500]);
    await env.clock.advance('1s');
    expect(out.watermarks.at(-1)).toBe(9000);
    await job.cancel();
  });

  test.each<[string, WatermarkStrategy<number>, string]>([
    ['no timestamp', WatermarkStrategy.forMonotonousTimestamps(), 'INVALID_TIMESTAMP'],
    ['a Date', bounded(0).withTimestampAssigner(() => new Date() as never), 'INVALID_TIMESTAMP'],
    [
      'a watermark of NaN',
      custom(() => ({ onEvent: (_, __, o) => o.emitWatermark(NaN) })),
      'INVALID_TIMESTAMP',
    ],
    [
      'an async assigner',
      bounded(0).withTimestampAssigner((async () => 1) as never),
      'ASYNC_CALLBACK',
    ],
    ['an async onEvent', custom(() => ({ onEvent: (async () => {}) as never })), 'ASYNC_CALLBACK'],
    [
      'an async onPeriodicEmit',
      custom(() => ({ onPeriodicEmit: (async () => {}) as never })),
      'ASYNC_CALLBACK',
    ],
    ['a factory that returns nothing', custom((() => {}) as never), 'INVALID_FUNCTION'],
  ])('refuses %s', async (_, strategy, code) => {
    const running = start(strategy).then(async ({ env, input }) => {
      await input.emit(1);
      await env.clock.advance(200);
    });
    await expect(running).rejects.toMatchObject({ code });
  });
});

test('an assigner gets the old timestamp, drops upstream signals, and emits after the record', async () => {
  const env = new TestEnvironment();
  const [input, other, out] = [testSource<string>(), testSource<string>(), collectSink()];
  const strategy = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner(
    (_, previous) => previous! + 1,
  );
  env
    .addSource(input)
    .assignTimestampsAndWatermarks(strategy)
    .union(env.addSource(other))
    .process({
      processElement: (_, ctx, out) => out.collect([ctx.timestamp, ctx.currentWatermark]),
    })
    .addSink(out);
  const job = await env.start();
  await other.watermark(900);
  await input.watermark(500);
  await input.emit('a', 10);
  await input.emit('b', 20);
  await input.idle();
  expect(out.values).toEqual([
    [11, -Infinity],
    [21, 10],
  ]);
  expect(out.watermarks).toEqual([10, 20]);
  await job.cancel();
});

test('time under backpressure does not count towards idleness', async () => {
  const env = new TestEnvironment();
  const [other, out] = [testSource<number>(), collectSink()];
  const timed = env
    .fromIterable(Array.from({ length: 20_000 }, () => 10))
    .assignTimestampsAndWatermarks(bounded(0).withIdleness(400));
  timed.addSink(() => new Promise<void>(() => {}));
  timed.union(env.addSource(other)).addSink(out);
  const job = await env.start();
  await other.watermark(1000);
  await env.clock.advance('10s');
  expect(out.watermarks).toEqual([9]);
  await job.cancel();
});

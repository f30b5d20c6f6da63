import { setImmediate, setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { until } from '../../../test/support/index.ts';
import { failureOf, gate, naturals, quietEnv, upTo } from './support/streams.ts';

/** An endless source that counts what was read from it. */
function counted(env) {
  const meter = { read: 0 };
  const stream = env.fromIterable(function* () {
    for (;;) yield meter.read++;
  });
  /** Resolves to the count once it has stood still for many turns of the event loop. */
  async function stalled() {
    for (let still = 0; still < 50 && meter.read < 1e6;) {
      const last = meter.read;
      await setImmediate();
      still = last > 0 && last === meter.read ? still + 1 : 0;
    }
    return meter.read;
  }
  return { stream, meter, stalled };
}

const SHAPES = [
  ['a chain', 1, 100, (s) => s.map(String)],
  ['a fan-out with a fast branch', 1, 100, (s) => (s.addSink(() => {}), s)],
  ['keyBy', 3, 20_000, (s) => s.keyBy((n) => n % 50).sum()],
  [
    'two shuffles',
    2,
    40_000,
    (s) =>
      s
        .rebalance()
        .map(Number)
        .keyBy((n) => n % 50)
        .sum(),
  ],
  ['a diamond', 1, 20_000, (s) => s.map(String).union(s)],
];

describe.each(SHAPES)('through %s', (_, parallelism, bound, shape) => {
  test('a stuck sink holds the source, which goes on when the sink does', async () => {
    const env = quietEnv({ parallelism });
    const { stream, meter, stalled } = counted(env);
    const { opened, open } = gate();
    shape(stream).addSink(() => opened);
    const job = await env.start();
    expect(await stalled()).toBeLessThan(bound);
    open();
    await until(() => meter.read > bound);
    await job.cancel();
  });

  test('an endless job that never waits lets timers run, and can be stopped', async () => {
    const env = quietEnv({ parallelism });
    let written = 0;
    shape(env.fromIterable(naturals)).addSink(() => written++);
    const job = await env.start();
    await until(() => written > 0);
    const first = written;
    await until(() => written > first);
    expect(await job.stop()).toEqual({ status: 'stopped' });
  });
});

test('an endless async generator into an async sink lets timers run', async () => {
  const env = quietEnv();
  let fired = false;
  env
    .fromIterable(async function* () {
      void setTimeout(1).then(() => (fired = true));
      yield* naturals();
    })
    .takeWhile(() => !fired)
    .addSink(async () => {});
  expect(await env.execute()).toEqual({ status: 'finished' });
});

test('a record passes a whole chain before the next is read', async () => {
  const log = [];
  const env = quietEnv();
  env
    .fromIterable([1, 2])
    .map((n) => (log.push(`map ${n}`), n))
    .keyBy(() => 0)
    .sum()
    .addSink((n) => log.push(`sink ${n}`));
  await env.execute();
  expect(log).toEqual(['map 1', 'sink 1', 'map 2', 'sink 3']);
});

test.each([
  ['for await', (stream) => stream[Symbol.asyncIterator]()],
  ['toReadable', (stream) => stream.toReadable()[Symbol.asyncIterator]()],
])('the reader of %s paces the source', async (_, iterate) => {
  const { stream, stalled } = counted(quietEnv());
  const iterator = iterate(stream);
  await iterator.next();
  expect(await stalled()).toBeLessThan(1000);
  for (let n = 1; n < 2000; n++) expect((await iterator.next()).value).toBe(n);
  await iterator.return();
});

test('a source that never waits for ready fails the job, and not the heap', async () => {
  let passed = 0;
  const env = quietEnv();
  env
    .addSource({
      run(ctx) {
        while (!ctx.signal.aborted) ctx.collect(0);
      },
    })
    .filter(() => passed++ < 100)
    .addSink(() => new Promise(() => {}));
  expect((await failureOf(env.execute())).code).toBe('BACKPRESSURE_IGNORED');
});

test('a source that waits after each burst is not blamed, though it always meets backpressure', async () => {
  const env = quietEnv();
  let written = 0;
  env
    .addSource({
      async run(ctx) {
        for (let burst = 0; burst < 3; burst++) {
          for (let n = 0; n < 400_000; n++) ctx.collect(n);
          await ctx.ready();
        }
      },
    })
    .filter((n) => n === 0)
    .flatMap(() => upTo(100))
    .addSink(async () => written++);
  await env.execute();
  expect(written).toBe(300);
});

test('an endless flatMap into a slow sink fails, instead of filling memory', async () => {
  const env = quietEnv();
  env
    .fromIterable([0])
    .flatMap(() => naturals())
    .addSink(() => new Promise(() => {}));
  await expect(env.execute()).rejects.toMatchObject({ code: 'BACKPRESSURE_IGNORED' });
});

import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, expectTypeOf, test } from 'vitest';
import { failureOf, naturals, quietEnv, upTo } from '../support/streams.ts';
import { manualJob } from './support.ts';

test('results keep the order and the timestamps of their records', async () => {
  const { input, answer, out } = await manualJob();
  await input.emit('a', 7);
  await input.emit('b');
  await input.emit('c', -1);
  await answer('cb');
  expect(out.values).toEqual([]);
  await answer('a');
  expect(out.records).toEqual([
    { value: 'A', timestamp: 7 },
    { value: 'B', timestamp: undefined },
    { value: 'C', timestamp: -1 },
  ]);
});

test('unordered results leave as they come, but cross no watermark either way', async () => {
  const { input, emit, answer, out } = await manualJob({ ordered: false });
  await emit('ab');
  await input.watermark(10);
  await emit('cde');
  await answer('edb');
  expect([out.values, out.watermarks]).toEqual([['B'], []]);
  await answer('a');
  expect([out.values, out.watermarks]).toEqual([['B', 'A', 'E', 'D'], [10]]);
  await emit('f');
  await answer('f');
  expect(out.values.at(-1)).toBe('F');
});

test.each([true, false])(
  'idleness waits for the records before it (ordered: %s)',
  async (ordered) => {
    const env = new TestEnvironment();
    const [slow, other] = [testSource<string>(), testSource<string>()];
    const out = collectSink<string>();
    const answers: ((result: string) => void)[] = [];
    env
      .addSource(slow)
      .mapAsync(() => new Promise<string>((resolve) => answers.push(resolve)), { ordered })
      .union(env.addSource(other))
      .addSink(out);
    const job = await env.start();
    await slow.emit('a', 5);
    await slow.idle();
    await other.watermark(100);
    await job.checkpoint();
    await job.crash();
    expect(out.watermarks).toEqual([]);
    answers[1]!('A');
    await env.settle();
    expect([out.values, out.watermarks]).toEqual([['A'], [100]]);
  },
);

test('a slow first record does not idle the other calls, up to the capacity', async () => {
  const { emit, answer, called } = await manualJob({ concurrency: 2, capacity: 4 });
  await emit('abcdef');
  expect(called()).toBe('ab');
  await answer('bcd');
  expect(called()).toBe('abcd');
  await answer('a');
  expect(called()).toBe('abcdef');
});

test('watermarks count towards the capacity, and not towards the concurrency', async () => {
  const { input, emit, answer, called } = await manualJob({ concurrency: 3, capacity: 4 });
  await emit('a');
  await input.watermark(1);
  await input.watermark(2);
  await emit('bc');
  expect(called()).toBe('ab');
  await answer('a');
  expect(called()).toBe('abc');
});

test('by default 100 calls run at once, and the source waits', async () => {
  const env = new TestEnvironment();
  let [read, calls] = [0, 0];
  env
    .fromIterable(naturals)
    .map(() => read++)
    .mapAsync(() => new Promise(() => calls++))
    .addSink(() => {});
  const job = await env.start();
  expect({ read, calls }).toEqual({ read: 101, calls: 100 });
  await job.cancel();
});

test('what a flatMap emits under backpressure waits, in order, for a free call', async () => {
  let [running, most] = [0, 0];
  const results = await quietEnv()
    .fromIterable([0, 500])
    .flatMap((first) => upTo(500).map((n) => first + n))
    .mapAsync(
      async (n) => {
        most = Math.max(most, ++running);
        for (let turns = n % 5; turns > 0; turns--) await Promise.resolve();
        running--;
        return n;
      },
      { concurrency: 3 },
    )
    .executeAndCollect();
  expect(results).toEqual(upTo(1000));
  expect(most).toBe(3);
});

test('an endless flatMap fails the job before it fills the memory', async () => {
  const stream = quietEnv()
    .fromIterable([0])
    .flatMap(naturals)
    .mapAsync(async (n) => n);
  expect((await failureOf(stream.executeAndCollect())).code).toBe('BUFFER_OVERFLOW');
});

test('a call may return a plain value, and flatMap after it gives any number of results', async () => {
  const stream = quietEnv({ parallelism: 2 })
    .fromIterable([0, 1, 2])
    .mapAsync((n) => (n === 1 ? ['plain'] : Promise.resolve(upTo(n).map(String))))
    .flatMap((results) => results);
  const results = await stream.executeAndCollect();
  expectTypeOf(results).toEqualTypeOf<string[]>();
  expect(results).toEqual(['plain', '0', '1']);
});

test('cancel aborts the calls in flight, and only those', async () => {
  const { job, emit, answer, calls } = await manualJob();
  await emit('abc');
  await answer('b');
  await job.cancel();
  expect(calls.map(({ ctx }) => ctx.signal.aborted)).toEqual([true, false, true]);
});

test('take aborts the calls that it no longer needs, and starts no more', async () => {
  const { job, emit, answer, calls, out } = await manualJob(
    { concurrency: 2 },
    { after: (results) => results.take(1) },
  );
  await emit('abc');
  await answer('a');
  expect(await job.result).toEqual({ status: 'finished' });
  expect(out.values).toEqual(['A']);
  expect(calls.map(({ ctx }) => ctx.signal.aborted)).toEqual([false, true]);
});

test.each([
  [{ concurrency: 0 }, 'concurrency must be a whole number of at least 1'],
  [{ concurrency: 5, capacity: 4 }, 'capacity must be a whole number of at least 5'],
  [{ ordered: 'no' }, 'ordered must be true or false'],
  [{ timeout: 'soon' }, 'timeout must be milliseconds'],
  [{ timeout: 0, retry: { retries: 1 } }, 'above zero when there are retries'],
  [{ onTimeout: () => 0 }, 'above zero when there is an onTimeout'],
  [{ retry: 3 }, 'must be an object'],
  [{ retry: {} }, 'retry.retries must be a whole number'],
  [{ retry: { retries: 1, multiplier: 0.5 } }, 'retry.multiplier'],
  [{ retry: { retries: 1, delay: '2s', maxDelay: '1s' } }, 'retry.maxDelay'],
  [{ onBadRecord: 'drop' }, "must be 'fail', 'skip' or a tag"],
  [{ codec: {} }, 'encode and decode'],
  [{ limit: 3 }, "has no option 'limit'"],
])('the options %j are refused', (options, message) => {
  const stream = quietEnv().fromIterable([1]);
  expect(() => stream.mapAsync(async (n) => n, options as never)).toThrow(message);
});

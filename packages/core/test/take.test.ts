import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { naturals, quietEnv, upTo } from './support/streams.ts';

test('take(0) never runs the source', async () => {
  let runs = 0;
  const stream = quietEnv().addSource({
    run: () => {
      runs++;
    },
  });
  expect([await stream.take(0).executeAndCollect(), runs]).toEqual([[], 0]);
});

test('take counts over all subtasks, and stops endless sources across channels', async () => {
  const env = quietEnv({ parallelism: 3 });
  const both = env.fromIterable(naturals).union(env.fromIterable(naturals));
  expect(await both.rebalance().map(String).take(5000).executeAndCollect()).toHaveLength(5000);
});

test('take ends on its last record without waiting for one more, and ends event time', async () => {
  const env = new TestEnvironment();
  const [input, out] = [testSource(), collectSink()];
  env.addSource(input).take(1).addSink(out);
  const job = await env.start();
  await input.emit('only');
  expect(await job.result).toEqual({ status: 'finished' });
  expect([out.values, out.watermarks]).toEqual([['only'], [Infinity]]);
});

test('an endless source goes on until the last of its takes has enough', async () => {
  const stream = quietEnv().fromIterable(naturals);
  const few = collectSink();
  stream.take(2).addSink(few);
  expect(await stream.take(3000).executeAndCollect()).toEqual(upTo(3000));
  expect(few.values).toEqual([0, 1]);
});

test('a branch that has ended does no more work, while the others go on', async () => {
  const stream = quietEnv().fromIterable(upTo(100));
  const mapped = [];
  stream
    .map((n) => mapped.push(n))
    .take(2)
    .addSink(() => {});
  expect(await stream.executeAndCollect()).toEqual(upTo(100));
  expect(mapped).toEqual([0, 1]);
});

test.each([false, true])("take ends flatMap's generator, in a fan-out: %s", async (fanOut) => {
  const stream = quietEnv().fromIterable([1, 2]);
  let yielded = 0;
  if (fanOut) stream.addSink(() => {});
  const expanded = stream.flatMap(function* () {
    while (yielded < 1000) yield yielded++;
  });
  expect(await expanded.take(3).executeAndCollect()).toEqual([0, 1, 2]);
  expect(yielded).toBe(3);
});

test('a branch that has ended stays ended after a crash', async () => {
  const env = new TestEnvironment();
  const [input, few, all] = [testSource(), collectSink(), collectSink()];
  const stream = env.addSource(input);
  stream.map(String).take(1).addSink(few);
  stream.addSink(all);
  const job = await env.start();
  await input.emit(1);
  await job.checkpoint();
  await job.crash();
  await input.emit(2);
  await input.end();
  await job.result;
  expect([few.values, all.values]).toEqual([['1'], [1, 2]]);
});

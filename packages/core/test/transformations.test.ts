import fc from 'fast-check';
import { outputTag } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { ascending, quietEnv, upTo } from './support/streams.ts';

const odd = (n) => n % 2 !== 0;
const add = (a, b) => a + b;
const before = (list, more) => (list.includes(7) ? list.slice(0, list.indexOf(7) + more) : list);
/** Each step, on a stream and on an array. None of them may change the order. */
const STEPS = {
  map: [(s) => s.map((n) => n + 1), (a) => a.map((n) => n + 1)],
  filter: [(s) => s.filter(odd), (a) => a.filter(odd)],
  flatMap: [(s) => s.flatMap((n) => upTo(n % 3).values()), (a) => a.flatMap((n) => upTo(n % 3))],
  scan: [(s) => s.scan(add, 1), (a) => a.map((_, i) => a.slice(0, i + 1).reduce(add, 1))],
  take: [(s) => s.take(5), (a) => a.slice(0, 5)],
  takeWhile: [(s) => s.takeWhile((n) => n !== 7), (a) => before(a, 0)],
  inclusive: [(s) => s.takeWhile((n) => n !== 7, { inclusive: true }), (a) => before(a, 1)],
  shuffle: [
    (s) =>
      s
        .keyBy(() => 'one')
        .toDataStream()
        .map(Number),
    (a) => a,
  ],
  deadBranch: [(s) => s.union(s.map(Number).take(0)), (a) => a],
};

test('any chain of steps gives what arrays give', async () => {
  const chains = fc.array(fc.constantFrom(...Object.keys(STEPS)), { maxLength: 6 });
  const property = fc.asyncProperty(
    fc.array(fc.nat(9), { maxLength: 30, size: 'max' }),
    chains,
    fc.integer({ min: 1, max: 3 }),
    async (input, names, parallelism) => {
      const stream = names.reduce(
        (s, name) => STEPS[name][0](s),
        quietEnv({ parallelism }).fromIterable(input),
      );
      expect(await stream.executeAndCollect()).toEqual(
        names.reduce((a, name) => STEPS[name][1](a), input),
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('scan emits on each record at once, never the seed, and steps keep the timestamp', async () => {
  const env = new TestEnvironment();
  const [input, out] = [testSource(), collectSink()];
  env
    .addSource(input)
    .map(Number)
    .filter(odd)
    .flatMap((n) => [n])
    .scan(add, 100)
    .take(9)
    .addSink(out);
  await env.start();
  expect(out.values).toEqual([]);
  await input.emit('1', 42);
  expect(out.records).toEqual([{ value: 101, timestamp: 42 }]);
});

test('each run of a scan starts from its own copy of the seed', async () => {
  const stream = quietEnv()
    .fromIterable([1, 2])
    .scan((all, n) => (all.push(n), all), [])
    .map((all) => all.length);
  await stream.executeAndCollect();
  expect(await stream.executeAndCollect()).toEqual([1, 2]);
});

test.each([1, 3])(
  'a union keeps the order within each input, at parallelism %i',
  async (parallelism) => {
    const env = quietEnv({ parallelism });
    const merged = await env
      .fromIterable(upTo(9000))
      .union(env.fromIterable(upTo(9000).map(String)))
      .executeAndCollect();
    expect(merged.filter((value) => typeof value === 'number')).toEqual(upTo(9000));
    expect(merged.filter((value) => typeof value === 'string')).toEqual(upTo(9000).map(String));
  },
);

test('a union of a stream with itself has each record twice', async () => {
  const stream = quietEnv().fromIterable([1, 2]);
  expect(ascending(await stream.union(stream).executeAndCollect())).toEqual([1, 1, 2, 2]);
});

test('a fan-out computes each record once', async () => {
  const env = quietEnv({ parallelism: 2 });
  const [computed, near, far] = [[], [], []];
  const shared = env.fromIterable(upTo(5)).map((n) => (computed.push(n), n));
  shared.addSink((n) => near.push(n));
  shared.rebalance().addSink((n) => far.push(n));
  await env.execute();
  expect([computed, near, ascending(far)]).toEqual([upTo(5), upTo(5), upTo(5)]);
});

test.each([1, 2])(
  'side outputs are streams of their own, at parallelism %i',
  async (parallelism) => {
    const env = quietEnv({ parallelism });
    const [evens, odds] = [collectSink(), collectSink()];
    const split = env
      .fromIterable(upTo(6))
      .rebalance()
      .process({
        processElement(n, ctx, out) {
          if (odd(n)) ctx.output(outputTag('odd'), n);
          else out.collect(n);
          ctx.output(outputTag('unread'), n);
        },
      });
    split.addSink(evens);
    split.getSideOutput(outputTag('odd')).addSink(odds);
    await env.execute();
    expect([ascending(evens.values), ascending(odds.values)]).toEqual([
      [0, 2, 4],
      [1, 3, 5],
    ]);
  },
);

import type { DataStream, KeyedStream } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';

const rows = [5, 3, 3, 8, 8].map((n, id) => Object.freeze({ id, n }));
type Row = (typeof rows)[number];

test.each<[string, (keyed: KeyedStream<Row>) => DataStream<Row>, string]>([
  ['sum', (keyed) => keyed.sum('n'), '0:5 0:8 0:11 0:19 0:27'],
  ['min', (keyed) => keyed.min('n'), '0:5 0:3 0:3 0:3 0:3'],
  ['max', (keyed) => keyed.max('n'), '0:5 0:5 0:5 0:8 0:8'],
  ['minBy', (keyed) => keyed.minBy('n'), '0:5 1:3 1:3 1:3 1:3'],
  ['maxBy', (keyed) => keyed.maxBy('n'), '0:5 0:5 0:5 3:8 3:8'],
  [
    'reduce',
    (keyed) => keyed.reduce((a, b) => ({ id: b.id, n: a.n - b.n })),
    '0:5 1:2 2:-1 3:-9 4:-17',
  ],
  [
    'scan',
    (keyed) => keyed.scan<Row>((a, b) => ({ id: a.id, n: a.n + b.id }), { id: 9, n: 1 }),
    '9:1 9:2 9:4 9:7 9:11',
  ],
])(
  "%s emits for each record, with that record's timestamp, across a crash",
  async (_, aggregate, expected) => {
    const env = new TestEnvironment();
    const [input, out] = [testSource<Row>(), collectSink<Row>()];
    aggregate(env.addSource(input).keyBy(() => 'all')).addSink(out);
    const job = await env.start();
    for (const row of rows) {
      await input.emit(row, -row.id - 1);
      if (row.id === 1) await job.checkpoint();
      if (row.id === 3) await job.crash();
    }
    await input.end();
    expect(out.values.map(({ id, n }) => `${id}:${n}`).join(' ')).toBe(expected);
    expect(out.records.map(({ timestamp }) => timestamp)).toEqual([-1, -2, -3, -4, -5]);
  },
);

const all = <T>(values: T[]) => new TestEnvironment().fromIterable(values).keyBy(() => 0);

test('tuples, bigints, strings and dates can be aggregated', async () => {
  expect(
    await all<[string, number]>([
      ['a', 1],
      ['b', 2],
    ])
      .sum(1)
      .executeAndCollect(),
  ).toEqual([
    ['a', 1],
    ['a', 3],
  ]);
  expect(await all([1n, 2n]).sum().executeAndCollect()).toEqual([1n, 3n]);
  expect(await all(['b', 'a', 'c']).min().executeAndCollect()).toEqual(['b', 'a', 'a']);
  const [early, late] = [{ at: new Date(1) }, { at: new Date(2) }];
  expect(await all([early, late]).maxBy('at').executeAndCollect()).toEqual([early, late]);
});

test('changing a result downstream does not change the sum', async () => {
  const doubled = all([{ n: 1 }, { n: 1 }])
    .sum('n')
    .map((row) => (row.n *= 2));
  expect(await doubled.executeAndCollect()).toEqual([2, 4]);
});

test("each key starts from its own copy of scan's seed", async () => {
  const keyed = new TestEnvironment().fromIterable(['a', 'b', 'a']).keyBy((key) => key);
  const lengths = keyed
    .scan((seen, key) => (seen.push(key), seen), [] as string[])
    .map((seen) => seen.length);
  expect(await lengths.executeAndCollect()).toEqual([1, 1, 2]);
});

test('an aggregate with a ttl starts afresh after a pause', async () => {
  const env = new TestEnvironment();
  const [input, out] = [testSource<number>(), collectSink()];
  env
    .addSource(input)
    .keyBy(() => 0)
    .sum(undefined, { ttl: 100 })
    .addSink(out);
  await env.start();
  for (const pause of [0, 99, 99, 100]) {
    await env.clock.advance(pause);
    await input.emit(1);
  }
  await input.end();
  expect(out.values).toEqual([1, 2, 3, 1]);
});

test.each(['2', undefined, null])('sum refuses a field that is %j', async (n) => {
  const sums = all([{ n: 1 }, { n: n as never }]).sum('n');
  await expect(sums.executeAndCollect()).rejects.toMatchObject({ code: 'INVALID_FIELD' });
});

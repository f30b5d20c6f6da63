import fc from 'fast-check';
import { listState, StreamEnvironment, WatermarkStrategy, type Key } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { byKey } from './support/keyed-job.ts';

const DISTINCT: Key[] = [
  1,
  '1',
  1n,
  true,
  'true',
  '',
  0,
  false,
  NaN,
  1.5,
  2 ** 40,
  [],
  [1],
  ['1'],
  [1n],
  [1, 1],
  ['a', 'b'],
  ['ab', ''],
  ['1:a1:b'],
];

test.each([1, 4])(
  'keys are compared by value and type, across a crash, at parallelism %i',
  async (parallelism) => {
    const env = new TestEnvironment({ parallelism });
    const [input, out] = [testSource<Key>(), collectSink<number>()];
    env
      .addSource(input)
      .keyBy((key) => structuredClone(key))
      .scan((count) => count + 1, 0)
      .addSink(out);
    const job = await env.start();
    for (const key of DISTINCT) await input.emit(key);
    await job.checkpoint();
    await job.crash();
    for (const key of [...DISTINCT, -0]) await input.emit(key);
    await input.end();
    expect(out.values).toEqual([...DISTINCT.map(() => 1), ...DISTINCT.map(() => 2), 3]);
  },
);

test.each([1, 2])('what is not a key is refused, at parallelism %i', async (parallelism) => {
  for (const key of [undefined, null, {}, new Date(0), Symbol('s'), [null], [[1]]]) {
    const sums = new TestEnvironment({ parallelism })
      .fromIterable([1])
      .keyBy(() => key as never)
      .sum();
    await expect(sums.executeAndCollect()).rejects.toMatchObject({ code: 'INVALID_KEY' });
  }
});

test('the key hash, which stored state depends on, stays as it is', async () => {
  const groups = await new TestEnvironment({ parallelism: 128 })
    .fromIterable<Key>([0, 1, 2, 'a'])
    .keyBy((key) => key)
    .process<[Key, number]>({
      processElement: (key, ctx, out) => out.collect([key, ctx.subtaskIndex]),
    })
    .executeAndCollect();
  expect(new Map(groups)).toEqual(
    new Map<Key, number>([
      [0, 94],
      [1, 86],
      [2, 127],
      ['a', 81],
    ]),
  );
});

test('parallelism 1 to 4 gives the same output for each key', async () => {
  const waiting = listState<number>('waiting');
  const event = fc.record({
    key: fc.oneof(fc.nat(5), fc.string({ maxLength: 1 })),
    jitter: fc.nat(30),
  });
  const run = async (events: { key: string | number; jitter: number }[], parallelism: number) => {
    const output = await new StreamEnvironment({ parallelism })
      .fromIterable(events.map(({ key, jitter }, index) => ({ key, time: index + jitter })))
      .assignTimestampsAndWatermarks(
        WatermarkStrategy.forBoundedOutOfOrderness<{ time: number }>(10).withTimestampAssigner(
          ({ time }) => time,
        ),
      )
      .keyBy(({ key }) => key)
      .process<{ key: Key; text: string }>({
        processElement({ key, time }, ctx, out) {
          ctx.getState(waiting).add(time);
          ctx.timerService.registerEventTimeTimer(time);
          if (time <= ctx.currentWatermark) out.collect({ key, text: `late ${time}` });
        },
        onTimer(time, ctx, out) {
          out.collect({
            key: ctx.currentKey,
            text: `${time}: ${ctx.getState(waiting).get().join()}`,
          });
          ctx.getState(waiting).clear();
        },
      })
      .keyBy(({ key }) => key)
      .reduce((last, { key, text }) => ({ key, text: `${last.text.length} ${text}` }))
      .executeAndCollect();
    return byKey(output);
  };
  const events = fc.array(event, { minLength: 1, maxLength: 300, size: 'max' });
  const property = fc.asyncProperty(events, async (input) => {
    const expected = await run(input, 1);
    expect(new Set(expected.keys())).toEqual(new Set(input.map(({ key }) => key)));
    for (const parallelism of [2, 3, 4]) expect(await run(input, parallelism)).toEqual(expected);
  });
  await fc.assert(property, { seed: 4, numRuns: 12 });
});

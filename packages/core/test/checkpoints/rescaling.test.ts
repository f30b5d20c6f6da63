import { listState, mapState, valueState, WatermarkStrategy, type Source } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { aborted, ascending, open, range, runs } from './support.ts';

/** Six splits, each of which holds the numbers below `length`. */
const splits = (length: number): Source<[string, number], number> => ({
  parallel: true,
  guarantee: 'exactly-once',
  async run(ctx) {
    const mine = 'abcdef'
      .split('')
      .filter((id) => ctx.ownsSplit(id))
      .map((id) => ctx.split(id));
    if (mine.length === 0) ctx.markAsTemporarilyIdle();
    for (const split of mine) {
      for (split.position ??= 0; split.position < length;)
        split.collect([split.id, split.position++]);
    }
    await aborted(ctx.signal);
  },
});

describe.each([[[1, 3, 2]], [[4, 1, 5]], [[2, 2, 7]]])(
  'through parallelisms %j',
  (parallelisms) => {
    test('keyed state and timers follow their keys, and broadcast state reaches every subtask', async () => {
      const next = runs();
      const keys = [...range(20), ...range(20).map(String), 2 ** 40, 1.5, 7n, true, ['a', 1]];
      const rules = mapState<string, number>('rules');
      const total = valueState<number>('total');
      const fired: unknown[] = [];
      for (const [round, parallelism] of parallelisms.entries()) {
        const env = next({ parallelism });
        env
          .addSource(open(range(round * keys.length)))
          .keyBy((i) => keys[i % keys.length]!)
          .connect(env.addSource(open([10])).broadcast(rules))
          .process({
            processBroadcastElement: (step, ctx) =>
              void ctx.getBroadcastState(rules).set('step', step),
            processElement(_, ctx) {
              const state = ctx.getState(total);
              state.update((state.value() ?? 0) + ctx.getBroadcastState(rules).get('step')!);
              ctx.timerService.registerEventTimeTimer(round);
            },
            onTimer: (time, ctx, out) =>
              out.collect([ctx.currentKey, time, ctx.getState(total).value()]),
          })
          .addSink((entry) => fired.push(entry));
        await (await env.start()).stop({ drain: round === 2 });
      }
      expect(fired).toHaveLength(2 * keys.length);
      expect(new Set(fired)).toEqual(
        new Set(
          keys.flatMap((key) => [
            [key, 1, 20],
            [key, 2, 20],
          ]),
        ),
      );
    });

    test('operator state is dealt out, and union state goes to all', async () => {
      const next = runs();
      const [dealt, shared] = [listState<number>('dealt'), listState<number>('shared')];
      for (const [round, parallelism] of parallelisms.entries()) {
        const env = next({ parallelism });
        const shares: number[][] = [];
        const unions: number[][] = [];
        env
          .addSource(open(range(12)))
          .rebalance()
          .process({
            open(ctx) {
              const union = ctx.getOperatorState(shared, { union: true });
              shares.push([...ctx.getOperatorState(dealt)]);
              unions.push(ascending(union.get()));
              union.update([ctx.subtaskIndex]);
            },
            processElement: (n, ctx) => ctx.getOperatorState(dealt).add(n),
          })
          .addSink(() => {});
        await (await env.start()).stop();
        if (round === 0) continue;
        expect(ascending(shares.flat())).toEqual(range(12));
        expect(Math.max(...shares.map(({ length }) => length))).toBe(Math.ceil(12 / parallelism));
        expect(unions).toEqual(range(parallelism).map(() => range(parallelisms[round - 1]!)));
      }
    });

    test('splits resume where they were, and event time neither goes back nor stalls', async () => {
      const next = runs();
      const watermarks = WatermarkStrategy.forMonotonousTimestamps<
        [string, number]
      >().withTimestampAssigner(([, n]) => n);
      const read: string[] = [];
      const fired: string[] = [];
      for (const [round, parallelism] of parallelisms.entries()) {
        const env = next({ parallelism });
        const atStart = new Set<number>();
        env
          .addSource(splits(3 * round + 3), { watermarks })
          .keyBy(([id]) => id)
          .process({
            open: (ctx) => void atStart.add(ctx.currentWatermark),
            processElement([id, n], ctx) {
              read.push(id + n);
              ctx.timerService.registerEventTimeTimer(n);
            },
            onTimer: (time, ctx) => void fired.push(ctx.currentKey + time),
          })
          .addSink(() => {});
        await (await env.start()).stop();
        const upTo = (end: number) =>
          'abcdef'.split('').flatMap((id) => range(end).map((n) => id + n));
        expect([...atStart]).toEqual([round === 0 ? -Infinity : 3 * round - 2]);
        expect(read.toSorted()).toEqual(upTo(3 * round + 3));
        expect(fired.toSorted()).toEqual(upTo(3 * round + 2));
      }
    });
  },
);

test('a position that belongs to a subtask cannot be dealt out', async () => {
  const next = runs();
  const start = (parallelism: number) => {
    const env = next({ parallelism });
    env.addSource({ ...open([1]), parallel: true }).addSink(() => {});
    return env.start();
  };
  await (await start(2)).stop();
  await expect(start(3)).rejects.toMatchObject({ code: 'CANNOT_RESCALE' });
});

test('maxParallelism cannot change', async () => {
  const next = runs();
  const start = (maxParallelism: number) => {
    const env = next({ maxParallelism });
    env.addSource(open([1])).addSink(() => {});
    return env.start();
  };
  await (await start(8)).stop();
  await expect(start(16)).rejects.toMatchObject({
    code: 'MAX_PARALLELISM_CHANGED',
    message: expect.stringContaining('maxParallelism: 8'),
  });
});

import fc from 'fast-check';
import {
  eventTimeTrigger,
  outputTag,
  processingTimeTrigger,
  sessionWindows,
  slidingWindows,
  type DataStream,
  type WindowedStream,
} from 'tidemark';
import { expect, test } from 'vitest';
import { play, type Build, type Item, type Step } from '../support/window-script.ts';

const late = outputTag<Item>('late');
const ids = {
  createAccumulator: (): number[] => [],
  add: (item: Item, list: number[]) => (list.push(item.id), list),
  merge: (a: number[], b: number[]) => (a.push(...b), a),
  getResult: (list: number[]) => list,
};
const sortedIds = { ...ids, getResult: (list: number[]) => list.sort((a, b) => a - b) };

const functions: Record<string, (windows: WindowedStream<Item, string>) => DataStream<unknown>> = {
  sum: (windows) => windows.sum('n'),
  min: (windows) => windows.min('n'),
  max: (windows) => windows.max('n'),
  minBy: (windows) => windows.minBy('n'),
  maxBy: (windows) => windows.maxBy('n'),
  'an order-sensitive reduce': (windows) => windows.reduce((a, b) => ({ ...b, n: 2 * a.n + b.n })),
  'an order-sensitive aggregate': (windows) => windows.aggregate(ids),
  'a commutative aggregate': (windows) => windows.aggregate(sortedIds, { commutative: true }),
  'a commutative reduce': (windows) =>
    windows.reduce((a, b) => (a.id > b.id ? a : b), { commutative: true }),
  process: (windows) =>
    windows.process({ process: (key, ctx, all, out) => out.collect([key, ctx.window, all]) }),
};

const number = fc.oneof(
  { arbitrary: fc.integer({ min: 0, max: 3 }), weight: 20 },
  { arbitrary: fc.constantFrom(0.1, 0.7, NaN, -0, 2 ** 53 - 1, -(2 ** 53)), weight: 1 },
);
const move = fc.record({
  kind: fc.integer({ min: 0, max: 3 }),
  key: fc.constantFrom('a', 'a', 'b', 'c'),
  step: fc.integer({ min: 0, max: 4 }),
  skew: fc.integer({ min: -9, max: 9 }),
  n: number,
});
const scenario = fc.record({
  slide: fc.integer({ min: 1, max: 4 }),
  overlap: fc.integer({ min: 0, max: 9 }),
  offset: fc.integer({ min: -3, max: 3 }),
  time: fc.constantFrom('event', 'event', 'processing'),
  crash: fc.constantFrom(false, false, false, false, true),
  moves: fc.array(move, { minLength: 5, maxLength: 30, size: 'max' }),
});

/** Keys that fire together may do so in any order. */
const settled = (results: (readonly [unknown, number | undefined])[]) => ({
  times: results.map(([, time]) => time),
  results: results.toSorted((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b))),
});

test.each(Object.keys(functions))('%s gives the same with and without the fast path', (name) =>
  fc.assert(
    fc.asyncProperty(scenario, async ({ slide, overlap, offset, time, crash, moves }) => {
      let now = -12;
      const script = moves.map(({ kind, key, step, skew, n }): Step => {
        if (kind > 0) return [key, now + skew, n];
        return time === 'event' ? { watermark: (now += step) } : { wait: step };
      });
      const assigner = slidingWindows(slide + overlap, slide, { offset: offset % slide, time });
      // Naming the default trigger changes nothing but the path.
      const trigger = time === 'event' ? eventTimeTrigger() : processingTimeTrigger();
      const build =
        (general: boolean): Build<unknown> =>
        (keyed) => {
          const windows = keyed.window(assigner).sideOutputLateData(late);
          const results = functions[name]!(general ? windows.trigger(trigger) : windows);
          return results.union(results.getSideOutput(late));
        };
      const fast = await play(build(false), script);
      expect(settled(fast)).toEqual(settled(await play(build(true), script)));
      if (crash) expect(await play(build(false), script, { crash })).toEqual(fast);
    }),
    { seed: 4, numRuns: 20 },
  ),
);

test.each(['sum', 'minBy', 'an order-sensitive reduce', 'process'])(
  '%s gives the same, in the same order, when sessions grow in place',
  (name) =>
    fc.assert(
      fc.asyncProperty(scenario, async ({ overlap, crash, moves }) => {
        let now = -12;
        const script = moves.map(({ kind, key, step, skew, n }): Step =>
          kind > 0 ? [key, now + 3 + (skew >> 1), n] : { watermark: (now += step) },
        );
        const build =
          (general: boolean): Build<unknown> =>
          (keyed) => {
            const windows = keyed.window(sessionWindows(1 + overlap)).sideOutputLateData(late);
            const results = functions[name]!(
              general ? windows.trigger(eventTimeTrigger()) : windows,
            );
            return results.union(results.getSideOutput(late));
          };
        expect(await play(build(false), script, { crash })).toEqual(
          await play(build(true), script),
        );
      }),
      { seed: 4, numRuns: 30 },
    ),
);

test('the work for a record and a result does not grow with the number of windows', async () => {
  const script = Array.from({ length: 300 }, (_, time): Step[] => [
    ['a', time],
    { watermark: time },
  ]).flat();
  let calls = 0;
  const add = (a: Item, b: Item) => (calls++, { ...a, n: a.n + b.n });
  const results = await play(
    (keyed) => keyed.window(slidingWindows(60, 1)).reduce(add, { commutative: true }),
    script,
  );
  expect(results).toHaveLength(359);
  expect(results[200]![0].n).toBe(60);
  expect(calls).toBeLessThan(3 * results.length);
});

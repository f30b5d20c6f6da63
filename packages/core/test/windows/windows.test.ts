import {
  continuousEventTimeTrigger,
  continuousProcessingTimeTrigger,
  countEvictor,
  countTrigger,
  deltaEvictor,
  deltaTrigger,
  eventTimeTrigger,
  globalWindows,
  outputTag,
  purgingTrigger,
  sessionWindows,
  slidingWindows,
  timeEvictor,
  tumblingWindows,
  valueState,
  type ProcessWindowFunction,
  type Trigger,
} from 'tidemark';
import { describe, expect, test } from 'vitest';
import {
  play,
  searchableStorage,
  start,
  type Build,
  type Item,
  type Step,
} from '../support/window-script.ts';

/** Emits `key start..end:ids`. */
const list: ProcessWindowFunction<string, Item, string> = {
  process: (key, { window }, items, out) =>
    out.collect(`${key} ${window.start}..${window.end}:${items.map((item) => item.id).join()}`),
};
const ids: ProcessWindowFunction<string, Item, string> = {
  process: (_key, _ctx, items, out) => out.collect(items.map((item) => item.id).join()),
};
const count = {
  createAccumulator: () => 0,
  add: (_: Item, total: number) => total + 1,
  merge: (a: number, b: number) => a + b,
  getResult: (total: number) => total,
};
const late = outputTag<Item>('late');
const firings = valueState<number>('firings');
const distance = (a: Item, b: Item) => Math.abs(a.n - b.n);
const at = (...times: number[]) => times.map((time): Step => ['a', time]);
const valued = (...values: number[]) => values.map((n): Step => ['a', 0, n]);

/** Fires two milliseconds after each record, and deletes the timer at the window's end. */
const afterEach: Trigger = {
  onElement(_value, timestamp, window, ctx) {
    ctx.registerEventTimeTimer(timestamp! + 2);
    ctx.deleteEventTimeTimer(window.maxTimestamp);
    return 'continue';
  },
  onEventTime: () => 'fire',
};

type Case = [name: string, build: Build<unknown>, script: Step[], expected: unknown[]];

// oxfmt-ignore
const cases: Case[] = [
  ['tumbling windows hold their start and not their end, also before 1970',
    (keyed) => keyed.window(tumblingWindows(7)).process(list),
    at(-8, -7, -1, 0, 7),
    [['a -14..-7:0', -8], ['a -7..0:1,2', -1], ['a 0..7:3', 6], ['a 7..14:4', 13]]],
  ['keys fire in the order in which they entered the window',
    (keyed) => keyed.window(tumblingWindows(10, { offset: -2 })).process(list),
    [['c', 9], ['b', 1], ['a', 2], ['c', 3], ['a', 9]],
    [['b -2..8:1', 7], ['a -2..8:2', 7], ['c -2..8:3', 7], ['c 8..18:0', 17], ['a 8..18:4', 17]]],
  ['a record behind the watermark enters the sliding windows that are still open',
    (keyed) => keyed.window(slidingWindows(10, 5)).process(list),
    [['a', 1], { watermark: 4 }, ['a', 2]],
    [['a -5..5:0', 4], ['a 0..10:0,2', 9]]],
  ['a record between sliding windows is in none',
    (keyed) => keyed.window(slidingWindows(2, 5)).process(list),
    at(1, 3),
    [['a 0..2:0', 1]]],
  ['sum keeps the other fields of the first record to arrive',
    (keyed) => keyed.window(slidingWindows(10, 5)).sum('n').map(({ id, n }) => [id, n]),
    [['a', 6, 2], ['a', 1, 3]],
    [[[1, 3], 4], [[0, 5], 9], [[0, 2], 14]]],
  ['each record within the allowed lateness fires again, and later ones go aside',
    (keyed) => {
      const results = keyed.window(tumblingWindows(10)).allowedLateness(5).sideOutputLateData(late).process(ids);
      return results.union(results.getSideOutput(late).map((item) => `late ${item.id}`));
    },
    [['a', 1], { watermark: 13 }, ['a', 2], { watermark: 14 }, ['a', 3]],
    [['0', 9], ['0,2', 9], ['late 4', 3]]],
  ['sessions merge when they touch, and a record can bridge two',
    (keyed) => keyed.window(sessionWindows(5)).process(list),
    at(0, 10, 5, 16),
    [['a 0..15:0,1,2', 14], ['a 16..21:3', 20]]],
  ['a late record merges sessions that have fired',
    (keyed) => keyed.window(sessionWindows(5)).allowedLateness(20).aggregate(count),
    [['a', 0], ['a', 8], { watermark: 12 }, ['a', 4]],
    [[1, 4], [1, 12], [3, 12]]],
  ['a gap can depend on the record',
    (keyed) => keyed.window(sessionWindows((item) => item.n)).process(list),
    [['a', 0, 10], ['a', 9, 1], ['a', 11, 2]],
    [['a 0..10:0,1', 9], ['a 11..13:2', 12]]],
  ['a process function after aggregate sees the key and window',
    (keyed) => keyed.window(tumblingWindows(10)).aggregate(count, {
      process: (key, ctx, [total], out) => out.collect([key, ctx.window.end, total]),
    }),
    at(1, 2),
    [[['a', 10, 2], 9]]],
  ['windowAll takes all keys together',
    (_, items) => items.windowAll(tumblingWindows(10)).reduce((a, b) => ({ ...a, n: a.n + b.n }), {
      process: (ctx, [total], out) => out.collect([ctx.window.start, total!.n]),
    }),
    [['a', 1], ['b', 2]],
    [[[0, 2], 9]]],
  ['window state lasts as long as its window, and global state across windows',
    (keyed) => keyed.window(tumblingWindows(10)).allowedLateness(5).process({
      process(_key, ctx, _items, out) {
        const states = [ctx.windowState.getState(firings), ctx.globalState.getState(firings)];
        for (const state of states) state.update((state.value() ?? 0) + 1);
        out.collect(states.map((state) => state.value()));
      },
      clear: (ctx) => (ctx.window.end === 20 ? ctx.globalState.getState(firings).clear() : undefined),
    }),
    [['a', 1], { watermark: 9 }, ['a', 2], ['a', 12]],
    [[[1, 1], 9], [[2, 2], 9], [[1, 3], 19]]],
  ['a count window fires when it is full',
    (keyed) => keyed.countWindow(2).process(ids),
    at(1, 2, 3, 4),
    [['0,1', Infinity], ['2,3', Infinity]]],
  ['a count trigger counts across merged sessions, and does not fire at their end',
    (keyed) => keyed.window(sessionWindows(5)).trigger(purgingTrigger(countTrigger(3))).process(list),
    at(0, 10, 5, 6),
    [['a 0..15:0,1,2', 14]]],
  ['the continuous event-time trigger fires at each interval and at the end',
    (keyed) => keyed.window(tumblingWindows(10)).trigger(continuousEventTimeTrigger(4)).process(ids),
    [['a', 1], { watermark: 4 }, ['a', 5]],
    [['0', 9], ['0,2', 9], ['0,2', 9]]],
  ['the continuous processing-time trigger fires at each interval and at the end',
    (keyed) => keyed.window(tumblingWindows(10, { time: 'processing' })).trigger(continuousProcessingTimeTrigger(4)).process(ids),
    [['a', undefined], { wait: 4 }, ['a', undefined]],
    [['0', 9], ['0,2', 9]]],
  ['the delta trigger compares with the record that last fired',
    (keyed) => keyed.window(tumblingWindows(10)).trigger(deltaTrigger(2, distance)).process(ids),
    valued(0, 2, 3, 5, 6),
    [['0,1,2', 9], ['0,1,2,3,4', 9]]],
  ['a trigger cannot keep its window from being removed',
    (keyed) => keyed.window(tumblingWindows(10)).trigger(afterEach).process(ids),
    [['a', 1], { watermark: 3 }, ['a', 9]],
    [['0', 9]]],
  ['the time evictor keeps what is newer than the limit',
    (keyed) => keyed.window(tumblingWindows(10)).evictor(timeEvictor(3)).process(ids),
    at(8, 5, 6),
    [['0,2', 9]]],
  ['the delta evictor compares with the last record',
    (keyed) => keyed.window(tumblingWindows(10)).evictor(deltaEvictor(2, distance)).aggregate(count),
    valued(3, 4, 5),
    [[2, 9]]],
  ['what is evicted after one firing is gone in the next',
    (keyed) => keyed.window(tumblingWindows(10)).trigger(countTrigger(2)).evictor(countEvictor(1, { after: true })).process(ids),
    at(1, 2, 3, 4),
    [['0,1', 9], ['1,2,3', 9]]],
  ['processing-time windows that are open at the end of input fire',
    (keyed) => keyed.window(slidingWindows(10, 5, { time: 'processing' })).process(list),
    [['a', undefined], { wait: 5 }, ['a', undefined]],
    [['a -5..5:0', 4], ['a 0..10:0,2', 9], ['a 5..15:2', 14]]],
  ['the last processing-time sessions are not late downstream',
    (keyed) => keyed.window(sessionWindows(5, { time: 'processing' })).sum('n').windowAll(tumblingWindows(100)).aggregate(count),
    [['a', undefined], { wait: 4 }, ['a', undefined], { wait: 5 }, ['a', undefined]],
    [[2, 99]]],
  ['a window join pairs the records of a key and window',
    (_, items) => items.filter((item) => item.n === 0).join(items.filter((item) => item.n === 1))
      .where((left) => left.key).equalTo((right) => right.key)
      .window(tumblingWindows(10)).apply((left, right) => `${left.id}-${right.id}`),
    [['a', 1, 0], ['a', 2, 1], ['a', 3, 0], ['a', 4, 1], ['b', 5, 1], ['a', 10, 1]],
    [['0-1', 9], ['0-3', 9], ['2-1', 9], ['2-3', 9]]],
  ['coGroup sees windows with an empty side, and either side bridges a session',
    (_, items) => items.filter((item) => item.n === 0).coGroup(items.filter((item) => item.n === 1))
      .where((left) => left.key).equalTo((right) => right.key)
      .window(sessionWindows(5)).apply((left, right, out) => out.collect([left.length, right.length])),
    [['a', 0, 0], ['a', 10, 0], ['a', 5, 1], ['b', 20, 1]],
    [[[2, 1], 14], [[0, 1], 24]]],
  ['an interval join includes its bounds, and takes a record that is at the watermark',
    (_, items) => {
      const side = (n: number) => items.filter((item) => item.n === n).keyBy((item) => item.key);
      const pairs = side(0).intervalJoin(side(1)).between(-1, 2).sideOutputRightLateData(late).process<unknown>({
        processElement: (_left, _right, ctx, out) => out.collect([ctx.leftTimestamp, ctx.rightTimestamp]),
      });
      return pairs.union(pairs.getSideOutput(late).map(() => 'late'));
    },
    [['a', 8, 1], ['a', 9, 1], ['a', 10, 0], ['b', 10, 1], { watermark: 11 }, ['a', 10, 1], ['a', 11, 1], ['a', 12, 1], ['a', 13, 1], { watermark: 12 }, ['a', 12, 1]],
    [[[10, 9], 10], ['late', 10], [[10, 11], 11], [[10, 12], 12]]],
  ['an interval join can exclude its bounds',
    (keyed) => keyed.intervalJoin(keyed).between(0, 2).lowerBoundExclusive().upperBoundExclusive().process({
      processElement: (left, right, _ctx, out) => out.collect(`${left.id}-${right.id}`),
    }),
    at(1, 2, 3),
    [['0-1', 2], ['1-2', 3]]],
];

describe.each(cases)('%s', (_name, build, script, expected) => {
  test('as it runs', async () => {
    expect(await play(build, script)).toEqual(expected);
  });

  test('with a crash after each step', async () => {
    expect(await play(build, script, { crash: true })).toEqual(expected);
  });

  // State and timers are stored under their key, so a checkpoint without the key has neither.
  test('and nothing is kept once the windows have closed', async () => {
    const { storage, holds } = searchableStorage();
    const marked = script.map((step) => (Array.isArray(step) ? step.with(0, 'marked') : step));
    const { env, input, job } = await start(build, marked as Step[], { storage });
    await input.emit({ key: 'marked', n: 1, id: 98 }, 15);
    expect(holds((await job.checkpoint()).id, 'marked')).toBe(true);
    await input.emit({ key: 'marked', n: 1, id: 99 }, 15);
    await env.clock.advance(1000);
    await input.watermark(1000);
    expect(holds((await job.checkpoint()).id, 'marked')).toBe(false);
  });
});

test('a window fires when the watermark reaches its last millisecond, and ahead of that watermark', async () => {
  const { input, out } = await start(
    (keyed) =>
      keyed.window(tumblingWindows(10)).sum('n').windowAll(tumblingWindows(10)).aggregate(count),
    [['a', 9], ['b', 9], { watermark: 8 }],
  );
  expect(out.values).toEqual([]);
  await input.watermark(9);
  expect(out.values).toEqual([2]);
});

test.each([tumblingWindows, sessionWindows])(
  'processing-time %o fire at their end',
  async (assign) => {
    const { env, out } = await start(
      (keyed) => keyed.window(assign('5s', { time: 'processing' })).aggregate(count),
      [['a', undefined], { wait: 4999 }],
    );
    expect(out.values).toEqual([]);
    await env.clock.advance(1);
    expect(out.values).toEqual([1]);
  },
);

test('a sliding count window starts short, and an unfilled one never fires', async () => {
  const results = await play((keyed) => keyed.countWindow(3, 2).process(ids), at(1, 2, 3, 4, 5));
  expect(results.map(([value]) => value)).toEqual(['0,1', '1,2,3']);
});

test('a global window can fire at the end of input', async () => {
  const build: Build<string> = (keyed) =>
    keyed.window(globalWindows()).trigger(eventTimeTrigger()).process(ids);
  expect(await play(build, at(5, 1), { crash: true })).toEqual([['0,1', Infinity]]);
});

import {
  countTrigger,
  deltaTrigger,
  globalWindows,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
  valueState,
  WatermarkStrategy,
  type DataStream,
  type Trigger,
} from 'tidemark';
import { TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { warningsOf } from '../ordering/support.ts';
import { eventsOf, failureOf } from '../support/streams.ts';
import { play, start, type Build, type Step } from '../support/window-script.ts';

type Times = DataStream<number>;

const inEventTime: [string, Build<unknown>][] = [
  ['tumbling windows', (keyed) => keyed.window(tumblingWindows(10)).sum('n')],
  ['sliding windows', (keyed) => keyed.window(slidingWindows(10, 5)).sum('n')],
  ['sessions', (keyed) => keyed.window(sessionWindows(10)).sum('n')],
  [
    'an interval join',
    (keyed) =>
      keyed
        .intervalJoin(keyed)
        .between(0, 1)
        .process({ processElement() {} }),
  ],
];

test.each(inEventTime)('%s: a record without a timestamp gets the fix', async (_name, build) => {
  const error = await failureOf(
    play(build, [
      ['a', 1],
      ['a', undefined],
    ]),
  );
  expect(error.code).toBe('NO_TIMESTAMP');
  expect(error.message).toContain('.assignTimestampsAndWatermarks(');
});

test.each(inEventTime)('%s: late records get one warning', async (_name, build) => {
  const { job } = await start(build, [{ watermark: 50 }, ['a', 1], ['b', 2]]);
  expect(eventsOf(job)).toEqual(['started', 'LATE_RECORDS']);
});

test.each<[RegExp, (early: Times, tardy: Times) => DataStream<unknown>]>([
  [
    /from source "tardy" \(\S+\) at "stamp" \(\S+\) with/,
    (_, tardy) => tardy.windowAll(tumblingWindows(10)).sum(),
  ],
  [
    /from source "early" \(\S+\) or source "tardy".*lateData/,
    (early, tardy) => early.union(tardy).keyBy(String).sortByEventTime(),
  ],
  [
    /of its right input, from source "tardy"/,
    (early, tardy) =>
      early
        .keyBy(String)
        .intervalJoin(tardy.keyBy(String))
        .between(0, 1)
        .process({ processElement() {} }),
  ],
])('the warning about late records names the input: %s', async (expected, build) => {
  const env = new TestEnvironment();
  const [early, tardy] = [testSource<number>(), testSource<number>()];
  const byValue = WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner(
    (n) => n,
  );
  const stamped = env.addSource(tardy).name('tardy').assignTimestampsAndWatermarks(byValue);
  build(env.addSource(early).name('early'), stamped.name('stamp').map(Number)).addSink(() => {});
  const warnings = warningsOf(await env.start());
  await early.watermark(50);
  await tardy.emit(50);
  await tardy.emit(1);
  expect(warnings.at(-1)).toMatchObject({
    code: 'LATE_RECORDS',
    message: expect.stringMatching(expected),
  });
});

const noMerge = { createAccumulator: () => 0, add: () => 0, getResult: () => 0 };
const silent = { onElement() {} } as unknown as Trigger;
const state = valueState<number>('state');
const twice: Step[] = [
  ['a', 1],
  ['a', 2],
];

// oxfmt-ignore
test.each<[string, string, Build<unknown>]>([
  ['INVALID_OPTION', 'above zero', (keyed) => keyed.window(tumblingWindows(0)).sum('n')],
  ['INVALID_OPTION', 'whole number', (keyed) => keyed.window(tumblingWindows(0.5)).sum('n')],
  ['INVALID_OPTION', 'less than 5 ms', (keyed) => keyed.window(slidingWindows(10, 5, { offset: 5 })).sum('n')],
  ['INVALID_OPTION', 'made by tumblingWindows', (keyed) => keyed.window('5s' as never).sum('n')],
  ['INVALID_OPTION', 'no option', (keyed) => keyed.window(tumblingWindows(5)).sum('n', { ttl: 5 } as never)],
  ['INVALID_OPTION', 'gap of a session', (keyed) => keyed.window(sessionWindows(() => 0)).sum('n')],
  ['INVALID_OPTION', "trigger's result", (keyed) => keyed.window(tumblingWindows(5)).trigger(silent).sum('n')],
  ['INVALID_OPTION', 'lower bound', (keyed) => keyed.intervalJoin(keyed).between(2, 1).process({ processElement() {} })],
  ['INVALID_WINDOW', 'never fire', (keyed) => keyed.window(globalWindows()).sum('n')],
  ['INVALID_WINDOW', 'merge(a, b)', (keyed) => keyed.window(sessionWindows(5)).aggregate(noMerge)],
  ['INVALID_WINDOW', 'onMerge', (keyed) => keyed.window(sessionWindows(5)).trigger(deltaTrigger(1, () => 0)).sum('n')],
  ['INVALID_WINDOW', 'globalState', (keyed) => keyed.window(sessionWindows(5)).process({ process: (_key, ctx) => void ctx.windowState.getState(state) })],
  ['INVALID_TIMESTAMP', 'count and global', (keyed) => keyed.countWindow(1).sum('n').windowAll(tumblingWindows(5)).sum('n')],
  ['ASYNC_CALLBACK', 'mapAsync', (keyed) => keyed.window(tumblingWindows(5)).reduce((async (a: unknown) => a) as never)],
  ['ASYNC_CALLBACK', 'mapAsync', (keyed) => keyed.window(tumblingWindows(5)).trigger(countTrigger(1)).process({ process: (async () => {}) as () => unknown })],
  ['OPERATOR_FAILED', 'in the window from 0 to 5 with key', (keyed) => keyed.window(tumblingWindows(5)).process({ process: () => void JSON.parse('') })],
])('%s: %s', async (code, text, build) => {
  expect(await failureOf(play(build, twice))).toMatchObject({ code, message: expect.stringContaining(text) });
});

import { WatermarkStrategy } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { applyRule, ruleJob, warningsOf } from './support.ts';

const byValue = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((time) => time);
const inTenSeconds = {
  processElement: (_, ctx) => ctx.timerService.registerEventTimeTimer(ctx.timestamp + 10_000),
  onTimer: (time, _, out) => out.collect(time),
};

async function timerJob(names, strategy = byValue) {
  const env = new TestEnvironment({ parallelism: 2 });
  const inputs = Object.fromEntries(names.map((name) => [name, testSource()]));
  const [first, ...rest] = names.map((name) =>
    env.addSource(inputs[name]).name(name).assignTimestampsAndWatermarks(strategy),
  );
  const out = collectSink();
  first
    .union(...rest)
    .keyBy((time) => time % 5)
    .process(inTenSeconds)
    .addSink(out);
  return { env, out, warnings: warningsOf(await env.start()), ...inputs };
}

test('a stall gets one warning, which names the silent input and the remedy', async () => {
  const { env, warnings, busy } = await timerJob(['busy', 'silent']);
  for (let time = 0; time < 10; time++) {
    await busy.emit(time);
    await env.clock.advance('20s');
  }
  expect(warnings).toMatchObject([{ code: 'WATERMARK_STALLED' }]);
  expect(warnings[0].message).toMatch(
    /held back by source "silent" \(.*stalls.test.ts:\d+\).*withIdleness/,
  );
});

test('event time that moves gets no warning, nor does a job with nothing waiting', async () => {
  const { env, warnings, only } = await timerJob(['only']);
  await env.clock.advance('1h');
  for (let time = 0; time < 10; time++) {
    await only.emit(time);
    await env.clock.advance('20s');
  }
  expect(warnings).toEqual([]);
  await env.clock.advance('1m');
  expect(warnings[0].message).toMatch(/stands at watermark 8\. .*withAdvanceWhenQuiet/);
});

test('a watermark that counts from 1970 is also given as a date', async () => {
  const { env, warnings, only } = await timerJob(['only']);
  await only.emit(Date.UTC(2026, 0, 31, 8) + 1);
  await env.clock.advance('3m');
  expect(warnings[0].message).toContain('watermark 1769846400000 (2026-01-31T08:00:00.000Z).');
});

test('a broadcast input without watermarks is named, with the option for it', async () => {
  const { env, events, warnings } = await ruleJob(undefined, {
    fn: { ...applyRule, ...inTenSeconds },
  });
  await events.emit('a', 0);
  await events.watermark(50_000);
  await env.clock.advance('1m');
  expect(warnings[0].message).toMatch(/source "rules".*watermarks: 'main'/);
});

test('the split that holds a source back is named', async () => {
  const env = new TestEnvironment();
  const source = {
    run(ctx) {
      const [busy] = [ctx.split('busy'), ctx.split('empty')];
      busy.collect(1);
      return new Promise((resolve) => ctx.signal.addEventListener('abort', resolve));
    },
  };
  env
    .addSource(source, { watermarks: byValue })
    .keyBy(() => 0)
    .process(inTenSeconds)
    .print();
  const warnings = warningsOf(await env.start());
  await env.clock.advance('1m');
  expect(warnings.at(-1).message).toContain('split "empty"');
});

test('withAdvanceWhenQuiet moves event time at the pace of the clock, once the timeout has passed', async () => {
  const { env, out, only } = await timerJob(['only'], byValue.withAdvanceWhenQuiet('5s'));
  await only.emit(1000);
  await env.clock.advance('5s');
  expect(out.watermarks).toEqual([999]);
  await env.clock.advance('5s');
  expect(out.values).toEqual([]);
  await env.clock.advance('1s');
  expect(out.values).toEqual([11_000]);
});

test('a quiet input does not take event time past one that is busy', async () => {
  const strategy = byValue.withAdvanceWhenQuiet('2s').withIdleness('1s');
  const { env, out, busy, quiet } = await timerJob(['busy', 'quiet', 'empty'], strategy);
  await quiet.emit(0);
  for (let time = 1; time <= 30; time++) {
    await busy.emit(time);
    await env.clock.advance('1s');
  }
  expect(out.watermarks.at(-1)).toBe(29);
  await env.clock.advance('15s');
  expect(out.values).toHaveLength(31);
});

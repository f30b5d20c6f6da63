import { WatermarkStrategy } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { applyRule, endless, rules } from './support.ts';

/** More than is held before an input is paused, with what fits in the channels. */
const COUNT = 20_000;
const numbers = Array.from({ length: COUNT }, (_, n) => n);
const byValue = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((time) => time);
const untilEnd = { waitFor: 'end' };

function apply(main, broadcast, options) {
  const out = collectSink();
  main.connect(broadcast.broadcast(rules), options).process(applyRule).addSink(out);
  return out;
}

test.each([
  ['another step waits the other way round', byValue, untilEnd],
  ['another step orders the same inputs', byValue, { order: 'event-time' }],
  ['the sources are aligned', byValue.withWatermarkAlignment('all', 1000), undefined],
])('waitFor does not starve its broadcast input when %s', async (_name, watermarks, other) => {
  const env = new TestEnvironment();
  const a = env.fromIterable(numbers, { watermarks });
  const b = env.fromIterable([...numbers, ...numbers.map((n) => n + COUNT)], { watermarks });
  const out = apply(a, b, untilEnd);
  if (other) apply(b, a, other);
  await env.start();
  expect([out.values.length, out.values[0]]).toEqual([COUNT, `0:${2 * COUNT - 1}`]);
});

test('two steps that wait for one broadcast input still slow their main input down', async () => {
  const env = new TestEnvironment();
  const events = endless();
  const [main, updates] = [env.addSource(events), env.addSource(testSource())];
  apply(main, updates, untilEnd);
  apply(main, updates, untilEnd);
  await env.start();
  expect(events.emitted).toBeLessThan(15_000);
});

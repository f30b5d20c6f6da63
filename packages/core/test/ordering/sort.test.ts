import fc from 'fast-check';
import { outputTag } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { warningsOf } from './support.ts';

async function sortJob(options, settings) {
  const env = new TestEnvironment(settings);
  const [input, out, late] = [testSource(), collectSink(), collectSink()];
  const sorted = env
    .addSource(input)
    .keyBy((event) => event.key)
    .sortByEventTime(options);
  sorted.addSink(out);
  if (options?.lateData) sorted.getSideOutput(options.lateData).addSink(late);
  return { job: await env.start(), input, out, late };
}

test("each key's records come out as a stable sort gives them, with a crash after each step", async () => {
  const step = fc.oneof(
    fc.nat(8),
    fc.record({ key: fc.constantFrom('a', 'b'), time: fc.nat(12), id: fc.nat() }),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 12 }), async (steps) => {
      const { job, input, out, late } = await sortJob(
        { lateData: outputTag('late') },
        { parallelism: 2 },
      );
      const [timely, tardy] = [[], []];
      let watermark = -Infinity;
      for (const next of steps) {
        if (typeof next === 'number')
          await input.watermark((watermark = Math.max(watermark, next)));
        else {
          (next.time > watermark ? timely : tardy).push(next);
          await input.emit(next, next.time);
        }
        await job.checkpoint();
        await job.crash();
        expect(out.values).toHaveLength(timely.filter(({ time }) => time <= watermark).length);
      }
      await input.end();
      const byKey = (events) => events.toSorted((a, b) => a.key.localeCompare(b.key));
      expect(byKey(out.values)).toEqual(byKey(timely.toSorted((a, b) => a.time - b.time)));
      expect(out.records.map(({ timestamp }) => timestamp)).toEqual(
        out.values.map(({ time }) => time),
      );
      expect(late.values).toEqual(tardy);
    }),
    { seed: 5, numRuns: 25 },
  );
});

test('a key holds nothing once its records are out', async () => {
  const { input, out } = await sortJob({}, { maxKeys: 1 });
  for (const time of [1, 2, 3]) {
    await input.emit({ key: time }, time);
    await input.watermark(time);
  }
  expect(out.values).toHaveLength(3);
});

test('a late record is dropped with a warning, and one without a timestamp is an error', async () => {
  const { job, input, out } = await sortJob();
  await input.watermark(5);
  await input.emit({ key: 'a' }, 5);
  expect([out.values, warningsOf(job)]).toMatchObject([[], [{ code: 'LATE_RECORDS' }]]);
  await expect(input.emit({ key: 'a' })).rejects.toThrow(/assignTimestampsAndWatermarks/);
});

test('class instances wait in a checkpoint through a codec', async () => {
  class Ping {
    key = 'a';
  }
  const { job, input, out } = await sortJob({
    codec: { encode: () => 0, decode: () => new Ping() },
  });
  await input.emit(new Ping(), 1);
  await job.checkpoint();
  await job.crash();
  await input.end();
  expect(out.values).toStrictEqual([new Ping()]);
});

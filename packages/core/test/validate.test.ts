import { outputTag, type BadRecord, type DataStream } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, expectTypeOf, test } from 'vitest';
import { z } from 'zod';
import { eventsOf, failureOf, quietEnv } from './support/streams.ts';

const Order = z.object({ id: z.string(), items: z.array(z.coerce.number().positive()) });
const isString = (value: unknown) => typeof value === 'string';
const from = (...records: unknown[]) => quietEnv().fromIterable(records);

test('a schema gives the stream its type, and its output replaces the record', async () => {
  const orders = from({ id: 'a', items: ['2'], extra: true }).validate(Order);
  expectTypeOf(orders).toEqualTypeOf<DataStream<{ id: string; items: number[] }>>();
  expect(await orders.executeAndCollect()).toEqual([{ id: 'a', items: [2] }]);
});

test('a type guard narrows the type, and a plain test keeps it', async () => {
  const words = from('a', 1, '', 'b')
    .validate(isString, { onBadRecord: 'skip' })
    .validate((word) => word.length, { onBadRecord: 'skip' });
  expectTypeOf(words).toEqualTypeOf<DataStream<string>>();
  expect(await words.executeAndCollect()).toEqual(['a', 'b']);
});

test('by default the first bad record fails the job, with its faults and the remedy', async () => {
  const error = await failureOf(
    from({ id: 'a', items: [1, -1] })
      .validate(Order)
      .executeAndCollect(),
  );
  expect(error).toMatchObject({ code: 'INVALID_RECORD', operator: 'validate', retryable: false });
  expect(error.message).toMatch(
    /validate\.test\.ts:\d+.*id: 'a'.*items\.1: Too small.*onBadRecord/,
  );
});

test('the message is one short line, whatever the record holds', async () => {
  const record = Object.fromEntries([1, 2, 3, 4, 5].map((n) => [`${n}\n${'x'.repeat(9000)}`, n]));
  const stream = from(record).validate(z.record(z.string(), z.string()));
  const { message } = await failureOf(stream.executeAndCollect());
  expect(message).toMatch(/^.{1,1200}$/);
  expect(message).toContain('and 2 more');
});

test('skipping warns once', async () => {
  const env = quietEnv();
  env
    .fromIterable<unknown>([1, 2])
    .validate(isString, { onBadRecord: 'skip' })
    .addSink(() => {});
  const job = await env.start();
  await job.result;
  expect(eventsOf(job)).toEqual(['started', 'INVALID_RECORD', 'finished']);
});

test('a schema that is also a function is used as a schema', async () => {
  const validate = (value: unknown) =>
    value === 1 ? { value: 'one' } : { issues: [{ message: 'no', path: [{ key: 'a' }, 0] }] };
  const schema = Object.assign(() => true, {
    '~standard': { version: 1, vendor: 'test', validate },
  } as const);
  expect(await from(1).validate(schema).executeAndCollect()).toEqual(['one']);
  await expect(from(2).validate(schema).executeAndCollect()).rejects.toThrow('a.0: no');
});

test('a rule that throws or is asynchronous fails the job, even when bad records are skipped', async () => {
  const skip = { onBadRecord: 'skip' } as const;
  const streams = [
    from('{').validate((text) => JSON.parse(text as string), skip),
    from('a').validate(async () => false, skip),
    from('a').validate(
      z.unknown().refine(async () => false),
      skip,
    ),
  ];
  const errors = await Promise.all(streams.map((stream) => failureOf(stream.executeAndCollect())));
  expect(errors.map(({ code }) => code)).toEqual([
    'OPERATOR_FAILED',
    'ASYNC_CALLBACK',
    'ASYNC_CALLBACK',
  ]);
});

test('what is no rule or policy is refused at once', () => {
  expect(() => from().validate({} as never)).toThrow('a function or a Standard Schema');
  expect(() => from().validate(isString, { onBadRecord: 'drop' as never })).toThrow(
    "'fail', 'skip' or a tag",
  );
  expect(() => from().validate(isString, { onBadRecord: isString as never })).toThrow(
    "'fail', 'skip' or a tag",
  );
});

test.each([false, true])(
  'bad records reach a side output once (crash after each: %s)',
  async (crashing) => {
    const env = new TestEnvironment();
    const rejected = outputTag<BadRecord>('rejected');
    const input = testSource<unknown>();
    const [good, bad] = [collectSink<string>(), collectSink<BadRecord>()];
    const words = env.addSource(input).validate(isString, { onBadRecord: rejected });
    words.addSink(good);
    words.getSideOutput(rejected).addSink(bad);
    const job = await env.start();
    for (const [time, record] of ['a', null, 'b', 7].entries()) {
      await input.emit(record, time);
      await input.watermark(time);
      if (!crashing) continue;
      if (time !== 1) await job.checkpoint();
      await job.crash();
    }
    const why = { code: 'INVALID_RECORD', message: 'It does not pass the test' };
    expect(good.records).toEqual([
      { value: 'a', timestamp: 0 },
      { value: 'b', timestamp: 2 },
    ]);
    expect(bad.records).toEqual([
      { value: { record: null, ...why }, timestamp: 1 },
      { value: { record: 7, ...why }, timestamp: 3 },
    ]);
    expect(bad.watermarks).toEqual([0, 1, 2, 3]);
  },
);

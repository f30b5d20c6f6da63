import {
  bufferCount,
  debounceTime,
  delay,
  finalize,
  map,
  mergeWith,
  startWith,
  Subject,
  take,
} from 'rxjs';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { eventsOf, failureOf, naturals, quietEnv, upTo } from './support/streams.ts';

async function piped(operatorOn) {
  const env = new TestEnvironment();
  const [input, out] = [testSource(), collectSink()];
  env.addSource(input).pipe(operatorOn(env.clock)).addSink(out);
  return { env, input, out, job: await env.start() };
}

test('Rx operators can emit before the first record and after the last', async () => {
  const stream = quietEnv().fromIterable([1, 2]).pipe(startWith(0), bufferCount(2));
  expect(await stream.executeAndCollect()).toEqual([[0, 1], [2]]);
});

test('they see the whole stream, whatever the parallelism', async () => {
  const stream = quietEnv({ parallelism: 3 }).fromIterable(upTo(9)).rebalance().map(String);
  expect(await stream.pipe(bufferCount(9)).executeAndCollect()).toHaveLength(1);
});

test("the job's clock drives them, and a result has the last record's timestamp", async () => {
  const { env, input, out } = await piped((clock) => debounceTime(100, clock));
  await input.emit('a', 1);
  await input.emit('b', 2);
  await env.clock.advance(99);
  expect(out.records).toEqual([]);
  await env.clock.advance(1);
  expect(out.records).toEqual([{ value: 'b', timestamp: 2 }]);
});

test('watermarks go round them, but the end waits for them', async () => {
  const { env, input, out, job } = await piped((clock) => delay(100, clock));
  await input.emit('a', 1);
  await input.watermark(5);
  await input.end();
  expect([out.values, out.watermarks]).toEqual([[], [5]]);
  await env.clock.advance(100);
  await job.result;
  expect([out.values, out.watermarks]).toEqual([['a'], [5, Infinity]]);
});

test('a job with checkpoints is warned that they do not hold Rx state', async () => {
  const { job } = await piped(() => bufferCount(2));
  expect(eventsOf(job)).not.toContain('RX_STATE_NOT_STORED');
  await job.checkpoint();
  expect(eventsOf(job)).toContain('RX_STATE_NOT_STORED');
});

test('when they complete, an endless source stops', async () => {
  expect(await quietEnv().fromIterable(naturals).pipe(take(2)).executeAndCollect()).toEqual([0, 1]);
});

test('a cancel unsubscribes them', async () => {
  let ended = 0;
  const { job } = await piped(() => finalize(() => ended++));
  await job.cancel();
  expect(ended).toBe(1);
});

test('their error names the record, unless nothing needs them any more', async () => {
  const broken = quietEnv()
    .fromIterable(['{'])
    .pipe(map((text) => JSON.parse(text)));
  expect((await failureOf(broken.executeAndCollect())).message).toMatch(/"pipe".* on record '\{'/);

  const env = new TestEnvironment();
  const [input, extra] = [testSource(), new Subject()];
  const stream = env.addSource(input);
  stream.addSink(() => {});
  stream
    .pipe(mergeWith(extra))
    .take(1)
    .addSink(() => {});
  const job = await env.start();
  await input.emit(1);
  extra.error(new Error('unheard'));
  await input.end();
  expect(await job.result).toEqual({ status: 'finished' });
});

test('a function that is no Rx operator is refused', async () => {
  const error = await failureOf(quietEnv().fromIterable([1]).pipe(String).executeAndCollect());
  expect(error.code).toBe('INVALID_OPTION');
  expect(error.message).toContain('must be an Observable');
});

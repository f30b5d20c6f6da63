import { defer, finalize, from, of, range, Subject, throwError } from 'rxjs';
import { expect, test } from 'vitest';
import { until } from '../../../test/support/index.ts';
import { eventsOf, failureOf, gate, naturals, quietEnv, upTo } from './support/streams.ts';

/** A job whose sink is stuck on its first record, after 1,000 values were pushed at it. */
async function flooded(options) {
  const input = new Subject();
  const { opened, open } = gate();
  const seen = [];
  const env = quietEnv();
  env.fromObservable(input, options).addSink((value) => (seen.push(value), opened));
  const job = await env.start();
  await until(() => input.observed);
  for (const n of upTo(1000)) input.next(n);
  return { input, job, seen, open };
}

test('subscribes once for each run, and ends with the Observable', async () => {
  let runs = 0;
  const stream = quietEnv().fromObservable(defer(() => of(++runs, 'end')));
  expect(runs).toBe(0);
  expect(await stream.executeAndCollect()).toEqual([1, 'end']);
  expect(await stream.executeAndCollect()).toEqual([2, 'end']);
});

test('take unsubscribes from an endless synchronous Observable', async () => {
  let ended = 0;
  const endless = from(naturals()).pipe(finalize(() => ended++));
  expect(await quietEnv().fromObservable(endless).take(3).executeAndCollect()).toEqual([0, 1, 2]);
  expect(ended).toBe(1);
});

test('its error fails the job', async () => {
  const cause = new Error('lost');
  const stream = quietEnv().fromObservable(throwError(() => cause));
  expect(await failureOf(stream.executeAndCollect())).toMatchObject({
    operator: 'fromObservable',
    cause,
  });
});

test('what waits in the buffer at completion still arrives, in order', async () => {
  const seen = [];
  const env = quietEnv();
  env.fromObservable(range(5000)).addSink(async (n) => void seen.push(n));
  await env.execute();
  expect(seen).toEqual(upTo(5000));
});

test('what waits in the buffer at a stop still arrives', async () => {
  const { input, job, seen, open } = await flooded();
  const stopped = job.stop();
  await until(() => !input.observed);
  open();
  await stopped;
  expect(seen).toEqual(upTo(1000));
});

test('overflow fails the job by default, and names the remedies', async () => {
  const { input, job } = await flooded({ capacity: 10 });
  const error = await failureOf(job.result);
  expect(error.code).toBe('BUFFER_OVERFLOW');
  expect(error.message).toMatch(/more than 10 values ahead.*drop-oldest/);
  expect(input.observed).toBe(false);
});

test.each(['drop-oldest', 'drop-newest'])('%s drops, with one warning', async (overflow) => {
  const { input, job, seen, open } = await flooded({ capacity: 10, overflow });
  input.complete();
  open();
  await job.result;
  const direct = seen.length - 10;
  expect(direct).toBeLessThan(100);
  const buffered = upTo(10).map((n) => n + (overflow === 'drop-oldest' ? 990 : direct));
  expect(seen).toEqual([...upTo(direct), ...buffered]);
  expect(eventsOf(job)).toEqual(['started', 'RECORDS_DROPPED', 'finished']);
});

test('a value fed back from inside the job waits until the record before it is through', async () => {
  const input = new Subject();
  const log = [];
  const env = quietEnv();
  env.fromObservable(input).addSink((n) => {
    if (n < 2) input.next(n + 1);
    else input.complete();
    log.push(n);
  });
  const job = await env.start();
  await until(() => input.observed);
  input.next(0);
  await job.result;
  expect(log).toEqual([0, 1, 2]);
});

test('a value pushed as soon as start has resolved is not lost', async () => {
  const input = new Subject();
  const seen = [];
  const env = quietEnv();
  env.fromObservable(input).addSink((value) => seen.push(value));
  const job = await env.start();
  input.next('early');
  input.complete();
  await job.result;
  expect(seen).toEqual(['early']);
});

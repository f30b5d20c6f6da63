import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { until } from '../../../test/support/index.ts';
import { aborted, failureOf, naturals, quietEnv } from './support/streams.ts';

test.each([
  ['an array', () => [1, 2, 3]],
  ['a set', () => new Set([1, 2, 3])],
  ['an iterator', () => [1, 2, 3].values()],
  ['a function', () => () => [1, 2, 3]],
  [
    'an async generator',
    () =>
      async function* () {
        yield* [1, 2, 3];
      },
  ],
  ['a Node stream', () => Readable.from([1, 2, 3])],
  ['a web stream', () => ReadableStream.from([1, 2, 3])],
  ['the stream of another job', () => quietEnv().fromIterable([1, 2, 3])],
])('reads %s', async (_, input) => {
  expect(await quietEnv().fromIterable(input()).executeAndCollect()).toEqual([1, 2, 3]);
});

test('an empty input ends the job', async () => {
  expect(await quietEnv().fromIterable([]).executeAndCollect()).toEqual([]);
});

test.each([1, 2])('falsy values are records, at parallelism %i', async (parallelism) => {
  const values = [undefined, null, 0, '', false, NaN];
  const stream = quietEnv({ parallelism })
    .fromIterable(values)
    .keyBy(() => 'one')
    .toDataStream()
    .map((value) => value);
  const read = [];
  for await (const value of stream) read.push(value);
  expect(read).toEqual(values);
});

test.each(['sync', 'async'])(
  'an endless %s generator is read no further than take needs',
  async (kind) => {
    const log = [];
    function* numbers() {
      try {
        for (const n of naturals()) {
          log.push(n);
          yield n;
        }
      } finally {
        log.push('closed');
      }
    }
    const input =
      kind === 'sync'
        ? numbers
        : async function* () {
            yield* numbers();
          };
    const stream = quietEnv().fromIterable(input).take(3);
    expect(log).toEqual([]);
    expect(await stream.executeAndCollect()).toEqual([0, 1, 2]);
    expect(log).toEqual([0, 1, 2, 'closed']);
  },
);

test('a function is called for each run, but an iterator is refused the second time', async () => {
  const fresh = quietEnv().fromIterable(naturals).take(2);
  expect([await fresh.executeAndCollect(), await fresh.executeAndCollect()]).toEqual([
    [0, 1],
    [0, 1],
  ]);
  const spent = quietEnv().fromIterable(naturals()).take(2);
  await spent.executeAndCollect();
  expect((await failureOf(spent.executeAndCollect())).code).toBe('ITERATOR_USED');
});

test('a generator that waits is woken by the signal that it was given', async () => {
  const log = [];
  let waiting = false;
  const env = quietEnv();
  env
    .fromIterable(async function* (signal) {
      yield 'first';
      waiting = true;
      await aborted(signal);
      log.push('woken');
    })
    .addSink((value) => log.push(value));
  const job = await env.start();
  // The record alone is no sign of that: the source may have paused with the generator at its yield.
  await until(() => waiting);
  await job.cancel();
  expect(log).toEqual(['first', 'woken']);
});

test('a silent Node stream is destroyed when the job stops', async () => {
  const input = new PassThrough({ objectMode: true });
  const env = quietEnv();
  env.fromIterable(input).addSink(() => input.emit('seen'));
  const job = await env.start();
  input.write(1);
  await once(input, 'seen');
  expect(await job.stop()).toEqual({ status: 'stopped' });
  expect(input.destroyed).toBe(true);
});

test('what an iterator throws fails the job, after the records before it', async () => {
  const cause = new Error('disk gone');
  const seen = [];
  const env = quietEnv();
  env
    .fromIterable(async function* () {
      yield 1;
      throw cause;
    })
    .addSink((value) => seen.push(value));
  expect(await failureOf(env.execute())).toMatchObject({ operator: 'fromIterable', cause });
  expect(seen).toEqual([1]);
});

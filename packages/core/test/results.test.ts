import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { lastValueFrom, toArray } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { until } from '../../../test/support/index.ts';
import { aborted, failureOf, quietEnv, upTo } from './support/streams.ts';

const READERS = {
  executeAndCollect: (stream) => stream.executeAndCollect(),
  toObservable: (stream) => lastValueFrom(stream.toObservable().pipe(toArray())),
  async toReadable(stream) {
    const all = [];
    const write = (value, _, done) => (all.push(value), done());
    await pipeline(stream.toReadable(), new Writable({ objectMode: true, write }));
    return all;
  },
  async 'for await'(stream) {
    const all = [];
    for await (const value of stream) all.push(value);
    return all;
  },
};

describe.each(Object.entries(READERS))('%s', (_, read) => {
  test('gives every record in order, and runs the job afresh each time', async () => {
    const stream = quietEnv()
      .fromIterable(upTo(2000))
      .scan((count) => count + 1, -1);
    expect(await Promise.all([read(stream), read(stream)])).toEqual([upTo(2000), upTo(2000)]);
  });

  test('hands the failure to the caller, and does not log it', async () => {
    const logged = [];
    const env = quietEnv({ logger: { ...console, error: (text) => logged.push(text) } });
    const error = await failureOf(
      read(env.fromIterable(['1', '{']).map((text) => JSON.parse(text))),
    );
    expect([error.code, error.operator, logged]).toEqual(['OPERATOR_FAILED', 'map', []]);
  });

  test('hands over a mistake in the graph the same way', async () => {
    const stream = quietEnv().fromIterable([1]).uid('same').map(String).uid('same');
    expect((await failureOf(read(stream))).code).toBe('DUPLICATE_UID');
  });
});

test('for await gets the records before a failure, and then the failure', async () => {
  const iterator = quietEnv()
    .fromIterable(['1', '2', '{'])
    .map((text) => JSON.parse(text))
    [Symbol.asyncIterator]();
  expect([(await iterator.next()).value, (await iterator.next()).value]).toEqual([1, 2]);
  expect((await failureOf(iterator.next())).operator).toBe('map');
  expect((await iterator.next()).done).toBe(true);
});

test('calls of next that overlap are answered in order', async () => {
  const iterator = quietEnv().fromIterable(['a', 'b'])[Symbol.asyncIterator]();
  const answers = await Promise.all([iterator.next(), iterator.next(), iterator.next()]);
  expect(answers.map(({ value }) => value)).toEqual(['a', 'b', undefined]);
});

test('nothing runs until a Readable is read, and destroying it ends a source that is silent', async () => {
  let signal;
  const readable = quietEnv()
    .addSource({ run: (ctx) => aborted((signal = ctx.signal)) })
    .toReadable();
  await quietEnv().fromIterable([1]).executeAndCollect();
  expect(signal).toBeUndefined();
  readable.resume();
  await until(() => signal);
  readable.destroy();
  await until(() => readable.closed);
  expect(signal.aborted).toBe(true);
});

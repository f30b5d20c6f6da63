import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { aborted, ascending, failureOf, quietEnv, upTo } from './support/streams.ts';

test('calls to a writer never overlap, and the job ends after the last', async () => {
  const log = [];
  const slow = (name) => async (argument) => {
    log.push(`${name}(${argument ?? ''})`);
    await setImmediate();
    log.push('done');
    return name;
  };
  const names = ['recover', 'write', 'writeWatermark', 'flush', 'prepareCommit', 'commit', 'close'];
  const env = quietEnv();
  env.fromIterable(['a', 'b']).addSink({
    createWriter: async () => Object.fromEntries(names.map((name) => [name, slow(name)])),
  });
  await env.execute();
  const calls = [
    'recover()',
    'write(a)',
    'write(b)',
    'writeWatermark(Infinity)',
    'flush(true)',
    'prepareCommit()',
    'commit(prepareCommit)',
    'close()',
  ];
  expect(log).toEqual(calls.flatMap((call) => [call, 'done']));
});

test('a callback that returns a promise only now and then keeps the order', async () => {
  const seen = [];
  const env = quietEnv();
  env
    .fromIterable(upTo(3000))
    .addSink((n) => (n % 100 ? seen.push(n) : setImmediate().then(() => seen.push(n))));
  await env.execute();
  expect(seen).toEqual(upTo(3000));
});

test.each([
  [undefined, [0, 1, 2]],
  [false, [0]],
])('with parallel: %s, the writers are %j', async (parallel, expected) => {
  const [writers, seen] = [[], []];
  const env = quietEnv({ parallelism: 3 });
  env
    .fromIterable(upTo(9))
    .rebalance()
    .addSink({
      parallel,
      createWriter: (ctx) => (writers.push(ctx.subtaskIndex), { write: (n) => seen.push(n) }),
    });
  await env.execute();
  expect([ascending(writers), ascending(seen)]).toEqual([expected, upTo(9)]);
});

test('a rejected write is the last, and nothing is flushed', async () => {
  const calls = [];
  const env = quietEnv();
  env.fromIterable(upTo(5)).addSink({
    createWriter: () => ({
      write: async (n) => {
        calls.push(n);
        if (n === 2) throw new Error('full');
      },
      flush: () => void calls.push('flush'),
    }),
  });
  expect((await failureOf(env.execute())).message).toMatch(/on record 2: full$/);
  expect(calls).toEqual([0, 1, 2]);
});

test('a writer can fail the job between calls', async () => {
  const cause = new Error('connection reset');
  const env = quietEnv();
  let context;
  env
    .addSource({ run: (ctx) => aborted(ctx.signal) })
    .addSink({ name: 'db', createWriter: (ctx) => ((context = ctx), { write() {} }) });
  const job = await env.start();
  context.fail(cause);
  expect(await failureOf(job.result)).toMatchObject({ operator: 'db', cause });
  expect(context.signal.aborted).toBe(true);
});

import { getEventListeners } from 'node:events';
import { lastValueFrom, toArray } from 'rxjs';
import { collectSink } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { until } from '../../../test/support/index.ts';
import {
  aborted,
  ascending,
  eventsOf,
  failureOf,
  gate,
  naturals,
  quietEnv,
  upTo,
} from './support/streams.ts';

/** A job that emits one record and then waits. */
function waiting(sink = () => {}, options = {}) {
  const env = quietEnv(options);
  env.addSource({ run: (ctx) => (ctx.collect(1), aborted(ctx.signal)) }).addSink(sink);
  return env;
}

test.each([
  ['stop', 'stopped'],
  ['cancel', 'cancelled'],
])(
  '%s ends the job and its events, and what comes later changes nothing',
  async (method, status) => {
    const job = await waiting().start();
    const live = lastValueFrom(job.events.pipe(toArray()));
    await Promise.all([job[method](), job[method]()]);
    await job.cancel();
    expect([await job.stop(), await job.result]).toEqual([{ status }, { status }]);
    expect(await live).toEqual([
      { type: 'started', time: expect.any(Number) },
      { type: status, time: expect.any(Number) },
    ]);
    expect(eventsOf(job)).toEqual(['started', status]);
  },
);

test('a stop delivers every record that was read, across channels', async () => {
  const env = quietEnv({ parallelism: 3 });
  const seen = [];
  let read = 0;
  env
    .fromIterable(naturals)
    .map(() => read++)
    .rebalance()
    .addSink(async (n) => void seen.push(n));
  const job = await env.start();
  await until(() => seen.length > 0);
  await job.stop();
  expect(ascending(seen)).toEqual(upTo(read));
});

test.each([
  [undefined, [Infinity]],
  [false, []],
])('a stop with drain: %s sends the watermarks %o', async (drain, watermarks) => {
  const out = collectSink();
  await (await waiting(out).start()).stop({ drain });
  expect([out.values, out.watermarks]).toEqual([[1], watermarks]);
});

test('a cancel ends a stop that a stuck sink holds up', async () => {
  const job = await waiting(() => new Promise(() => {})).start();
  const stopped = job.stop();
  await job.cancel();
  expect(await stopped).toEqual({ status: 'cancelled' });
});

test('a cancel from inside the job lets no more records through', async () => {
  const env = quietEnv();
  const controller = new AbortController();
  const seen = [];
  env
    .fromIterable(naturals)
    .flatMap((n) => [n, n])
    .addSink((n) => (seen.push(n), controller.abort()));
  expect((await failureOf(env.execute({ signal: controller.signal }))).name).toBe('AbortError');
  expect(seen).toEqual([0]);
});

test("an abort rejects the result with the signal's reason", async () => {
  const controller = new AbortController();
  const job = await waiting().start({ signal: controller.signal });
  controller.abort('enough');
  expect(await failureOf(job.result)).toBe('enough');
  expect(eventsOf(job)).toEqual(['started', 'cancelled']);
});

test('a signal that has already aborted opens nothing', async () => {
  let opened = 0;
  const env = waiting({ createWriter: () => (opened++, { write() {} }) });
  expect([await failureOf(env.start({ signal: AbortSignal.abort('no') })), opened]).toEqual([
    'no',
    0,
  ]);
});

test('a job leaves no listener on its signal, and refuses what is no signal', async () => {
  const controller = new AbortController();
  const stream = quietEnv().fromIterable([1]);
  await stream.executeAndCollect({ signal: controller.signal });
  expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  expect((await failureOf(stream.executeAndCollect({ signal: controller }))).code).toBe(
    'INVALID_OPTION',
  );
});

test('no source runs until every sink is open', async () => {
  const env = quietEnv({ parallelism: 2 });
  const { opened, open } = gate();
  const log = [];
  env
    .addSource({ run: () => void log.push('run') })
    .rebalance()
    .addSink({
      createWriter: () => (log.push('opening'), opened.then(() => ({ write() {} }))),
    });
  const result = env.execute();
  await quietEnv().fromIterable([1]).executeAndCollect();
  expect(log).toEqual(['opening', 'opening']);
  open();
  await result;
  expect(log.at(-1)).toBe('run');
});

test('a failure is logged only if nobody is listening for it', async () => {
  const logged = [];
  const logger = { ...console, error: (text) => logged.push(text) };
  const env = waiting(() => Promise.reject(new Error('boom')), { logger });
  await failureOf(env.execute());
  expect(logged).toEqual([]);
  const job = await env.start();
  await until(() => logged.length > 0);
  expect(logged).toEqual([(await failureOf(job.stop())).message]);
  expect(eventsOf(job)).toEqual(['started', 'failed']);
});

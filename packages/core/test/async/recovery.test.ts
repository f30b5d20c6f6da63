import { join } from 'node:path';
import fc from 'fast-check';
import { outputTag, type AsyncOptions, type BadRecord } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { tempDir } from '../../../../test/support/index.ts';
import { ascending, failureOf, upTo } from '../support/streams.ts';
import { manualJob, sleep } from './support.ts';

test('a restore repeats the calls of all that had not been emitted, and of nothing else', async () => {
  const { job, input, emit, answer, called, calls, out } = await manualJob(
    { concurrency: 2 },
    { before: (words) => words.flatMap((word) => word.split('')) },
  );
  await emit('a');
  await answer('a');
  await input.emit('bcdef', 5);
  await answer('c');
  await job.checkpoint();
  await job.crash();
  expect(called()).toBe('abcd' + 'bc');
  expect(calls[1]!.ctx.signal.aborted).toBe(true);
  calls[1]!.resolve('from before the crash');
  await answer('bcdef');
  expect(out.values.join('')).toBe('ABCDEF');
  expect(out.records.at(-1)!.timestamp).toBe(5);
});

test('calls and watermarks survive a crash after the input has ended', async () => {
  const { job, input, emit, answer, out } = await manualJob();
  await emit('a');
  await input.watermark(3);
  await emit('b');
  await input.end();
  await job.checkpoint();
  await job.crash();
  await answer('a');
  expect(out.watermarks).toEqual([3]);
  await answer('b');
  await job.result;
  expect([out.values, out.watermarks]).toEqual([
    ['A', 'B'],
    [3, Infinity],
  ]);
});

test('a restored call has a fresh time-out and fresh retries', async () => {
  const { env, job, emit, refuse, calls, out } = await manualJob({
    timeout: 100,
    onTimeout: () => 'late',
    retry: { retries: 1, delay: 90 },
  });
  await emit('a');
  await refuse('a');
  await env.clock.advance(90);
  await job.checkpoint();
  await job.crash();
  await env.clock.advance(99);
  expect([calls.map(({ ctx }) => ctx.attempt), out.values]).toEqual([[1, 2, 1], []]);
  await env.clock.advance(1);
  expect(out.values).toEqual(['late']);
});

test.each([
  [3, 1, false],
  [2, 5, false],
  [3, 2, true],
  [1, 3, true],
])('calls survive a rescale from %i to %i (input ended: %s)', async (from, to, ended) => {
  const savepoint = join(tempDir(), 'savepoint');
  const input = testSource<number>();
  const late: number[] = [];
  const results: number[] = [];
  // The first subtask has nothing in flight, and has finished if the input has ended.
  const quick = (n: number) => from > 1 && n % from === 0;
  const run = async (env: TestEnvironment) => {
    env
      .addSource(input)
      .rebalance()
      .mapAsync(async (n) => (quick(n) ? n : sleep(env, 100 - n).then(() => n)))
      .process({
        processElement(n, ctx) {
          (ctx.timestamp! <= ctx.currentWatermark ? late : results).push(n);
        },
      })
      .addSink(() => {});
    return { env, job: await env.start() };
  };
  const first = await run(new TestEnvironment({ parallelism: from }));
  for (const n of upTo(12)) {
    await input.emit(n, n);
    await input.watermark(n);
  }
  if (ended) await input.end();
  await first.job.stop({ savepoint });
  expect(results).toEqual(upTo(12).filter(quick));

  const second = await run(new TestEnvironment({ parallelism: to, fromSavepoint: savepoint }));
  if (!ended) await input.end();
  await second.env.clock.advance(100);
  await second.job.result;
  expect({ results: ascending(results), late }).toEqual({ results: upTo(12), late: [] });
});

class Order {
  readonly id: number;
  constructor(id: number) {
    this.id = id;
  }
  describe() {
    return `order ${this.id}`;
  }
}

async function orderInFlight(options: AsyncOptions<Order, string>) {
  const env = new TestEnvironment();
  const out = collectSink<string>();
  env
    .fromIterable([1])
    .map((id) => new Order(id))
    .mapAsync((order) => sleep(env, 10).then(() => order.describe()), options)
    .addSink(out);
  return { env, out, job: await env.start() };
}

test('a checkpoint refuses a record in flight that is not plain data, and names the remedy', async () => {
  const { job } = await orderInFlight({});
  await job.checkpoint().catch(() => {});
  const error = await failureOf(job.result);
  expect(error.code).toBe('NOT_SERIALIZABLE');
  expect(error.message).toMatch(/A record in flight holds .*Order.* give mapAsync a codec/);
});

test('a codec carries such a record through a crash', async () => {
  const { env, job, out } = await orderInFlight({
    codec: { encode: ({ id }) => id, decode: (id) => new Order(id as number) },
  });
  await job.checkpoint();
  await job.crash();
  await env.clock.advance(10);
  expect(out.values).toEqual(['order 1']);
});

const anyStep = fc.oneof(
  { weight: 3, arbitrary: fc.record({ delay: fc.nat(30), failures: fc.nat(2) }) },
  { weight: 2, arbitrary: fc.constantFrom('watermark', 'idle', 'wait') },
);

test('a crash after each step changes no result, failure or watermark', async () => {
  type Item = { id: number; delay: number; failures: number };
  const failed = outputTag<BadRecord<Item>>('failed');
  const property = fc.asyncProperty(
    fc.array(anyStep, { minLength: 4, maxLength: 10 }),
    fc.record({ ordered: fc.boolean(), concurrency: fc.integer({ min: 1, max: 3 }) }),
    async (steps, options) => {
      const run = async (crashing: boolean) => {
        const env = new TestEnvironment({ restart: { strategy: 'fixed', maxFailures: Infinity } });
        const input = testSource<Item>();
        const [out, side] = [collectSink<number[]>(), collectSink<number>()];
        const results = env.addSource(input).mapAsync(
          async ({ id, delay, failures }, { attempt }) => {
            await sleep(env, delay);
            if (attempt <= failures) throw new Error('down');
            return id;
          },
          { ...options, onBadRecord: failed, retry: { retries: 1, delay: 5, atEnd: 'continue' } },
        );
        results
          .process<number[]>({
            processElement: (id, ctx, to) => to.collect([id, ctx.timestamp!, ctx.currentWatermark]),
          })
          .addSink(out);
        results
          .getSideOutput(failed)
          .map(({ record }) => record.id)
          .addSink(side);
        const job = await env.start();
        for (const [id, step] of steps.entries()) {
          if (step === 'watermark') await input.watermark(id);
          else if (step === 'idle') await input.idle();
          else if (step === 'wait') await env.clock.advance(20);
          else await input.emit({ id, ...step }, id);
          if (!crashing) continue;
          await job.checkpoint();
          await job.crash();
        }
        await input.end();
        await env.clock.advance('1s');
        await job.result;
        // Repeated calls end at other times, and that is all that orders unordered results.
        return options.ordered
          ? [out.values, side.values, out.watermarks]
          : [out.values.toSorted(([a], [b]) => a! - b!), ascending(side.values), out.watermarks];
      };
      expect(await run(true)).toEqual(await run(false));
    },
  );
  await fc.assert(property, { seed: 4, numRuns: 25 });
});

import { setImmediate } from 'node:timers/promises';
import { StreamEnvironment, type Source } from 'tidemark';
import { TestEnvironment, collectSink, testSource } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';
import {
  aborted,
  ascending,
  count,
  eventsOf,
  ledger,
  memory,
  open,
  range,
  runs,
} from './support.ts';

describe('barriers', () => {
  test('pass a job in which a source has ended, and that source is not read again', async () => {
    const env = new TestEnvironment({ parallelism: 2 });
    const live = testSource<string>();
    const out = collectSink<string>();
    let reads = 0;
    count(env.fromIterable(() => (reads++, ['a', 'a'])).union(env.addSource(live))).addSink(out);
    const job = await env.start();
    await job.checkpoint();
    await live.emit('a');
    await job.crash();
    expect(out.values).toEqual(['a:1', 'a:2', 'a:3']);
    expect(reads).toBe(1);
  });

  test('wait behind the records that a blocked sink has yet to take', async () => {
    const env = new TestEnvironment({ parallelism: 2 });
    let release = () => {};
    const gate = new Promise<void>((resolve) => (release = resolve));
    const out = ledger<number>();
    const numbers = env.addSource(open(range(30_000))).rebalance();
    numbers.addSink(() => gate);
    numbers.addSink(out.sink);
    const job = await env.start();
    const taken = job.checkpoint();
    await env.settle();
    expect(eventsOf(job, 'checkpoint')).toEqual([]);
    release();
    await taken;
    const covered = out.published().length;
    expect(covered).toBeGreaterThan(0);
    expect(covered).toBeLessThan(30_000);
    expect(ascending(out.published())).toEqual(range(covered));
    await job.crash();
    await job.checkpoint();
    expect(ascending(out.published())).toEqual(range(30_000));
  });

  test('cut both arms of a diamond at the same record', async () => {
    const checkpoints = { storage: memory(), interval: 1 };
    const restart = { strategy: 'fixed', delay: 0 } as const;
    const env = new StreamEnvironment({ parallelism: 3, checkpoints, restart, logger: false });
    const crashAt = new Set([1700, 3400, 5100]);
    const numbers = env.addSource<number, number>({
      guarantee: 'exactly-once',
      async run(ctx) {
        for (ctx.position ??= 0; ctx.position < 6000 && !ctx.signal.aborted;) {
          if (ctx.position % 200 === 0) await setImmediate(ctx.requestCheckpoint());
          if (!ctx.collect(ctx.position++)) await ctx.ready();
        }
      },
    });
    const long = numbers
      .rebalance()
      .map((n) => n)
      .keyBy((n) => n % 7)
      .toDataStream()
      .map((n) => {
        if (crashAt.delete(n)) throw new Error('crash');
        return n;
      });
    const out = ledger<number>();
    numbers
      .union(long)
      .keyBy((n) => n)
      .scan(([, seen], n) => [n, seen! + 1], [0, 0])
      .flatMap(([n, seen]) => (seen === 1 ? [] : [seen === 2 ? n! : -1]))
      .addSink(out.sink);
    const job = await env.start();
    const restored: unknown[] = [];
    job.events.subscribe((event) => event.type === 'started' && restored.push(event.restoredFrom));
    await job.result;
    expect(ascending(out.published())).toEqual(range(6000));
    expect(restored).toHaveLength(4);
    expect(restored.at(-1)).toBeDefined();
  });

  test('that do not arrive in time fail the job, and name the operator', async () => {
    const env = runs()({ checkpoints: { storage: memory(), interval: '1s', timeout: '5s' } });
    env
      .addSource(open([1]))
      .addSink(() => new Promise(() => {}))
      .name('stuck');
    await env.start();
    await env.clock.advance(5999);
    await expect(env.clock.advance(1)).rejects.toMatchObject({
      code: 'CHECKPOINT_TIMED_OUT',
      message: expect.stringContaining('"stuck"'),
    });
  });

  test('come at the interval', async () => {
    const env = runs()({ checkpoints: { storage: memory(), interval: '2s' } });
    env.addSource(open([1])).addSink(() => {});
    const job = await env.start();
    await env.clock.advance('7s');
    expect(eventsOf(job, 'checkpoint').map(({ time }) => time)).toEqual([2000, 4000, 6000]);
  });
});

describe('a sink', () => {
  test('prepares before the checkpoint is written, commits after it, and commits again on restore', async () => {
    const calls: string[] = [];
    const storage = memory();
    const env = runs({
      ...storage,
      write: (id, parts) => (calls.push('STORE'), storage.write(id, parts)),
    })();
    const input = testSource<number>();
    const out = ledger<number>(async (name, effect) => (calls.push(name), effect()));
    env.addSource(input).addSink(out.sink);
    const job = await env.start();
    await input.emit(1);
    expect(out.published()).toEqual([]);
    await job.checkpoint();
    expect(calls.splice(0).join(' ')).toBe(
      'createWriter recover write flush prepareCommit STORE commit',
    );
    await input.emit(2);
    await job.crash();
    expect(calls.join(' ')).toBe('write close createWriter commit recover write');
    expect(out.published()).toEqual([1]);
    await input.end();
    await job.result;
    expect(out.published()).toEqual([1, 2]);
  });

  test('commits at the end of input in a job without checkpoints', async () => {
    const env = new StreamEnvironment();
    const out = ledger<number>();
    env.fromIterable([1, 2]).addSink(out.sink);
    await env.execute();
    expect(out.published()).toEqual([1, 2]);
  });
});

describe('a source', () => {
  const acknowledging = (acknowledged: number[]): Source<number, number> => ({
    guarantee: 'at-least-once',
    async run(ctx) {
      ctx.onCheckpoint(() => {
        const { position } = ctx;
        return () => void acknowledged.push(position!);
      });
      ctx.collect((ctx.position = 1));
      ctx.requestCheckpoint();
      ctx.requestCheckpoint();
      await aborted(ctx.signal);
    },
  });

  test('can ask for a checkpoint, and hears of it only once it is durable', async () => {
    const storage = memory();
    let release = () => {};
    const gate = new Promise<void>((resolve) => (release = resolve));
    const env = runs({
      ...storage,
      write: (id, parts) => gate.then(() => storage.write(id, parts)),
    })();
    const acknowledged: number[] = [];
    env.addSource(acknowledging(acknowledged)).addSink(() => {});
    await env.start();
    expect(acknowledged).toEqual([]);
    release();
    await env.settle();
    expect(acknowledged).toEqual([1]);
    expect([...storage.files.keys()]).toEqual([1]);
  });

  test('does not hear of a checkpoint that failed', async () => {
    const env = runs({ ...memory(), write: () => Promise.reject(new Error('no')) })();
    const acknowledged: number[] = [];
    env.addSource(acknowledging(acknowledged)).addSink(() => {});
    await expect(env.start()).rejects.toMatchObject({ code: 'CHECKPOINT_STORAGE_FAILED' });
    expect(acknowledged).toEqual([]);
  });

  test.each([
    [undefined, true, ['SOURCE_CANNOT_REPLAY']],
    ['at-most-once', true, ['SOURCE_CANNOT_REPLAY']],
    ['at-least-once', true, []],
    ['exactly-once', true, []],
    [undefined, false, []],
  ] as const)(
    'with guarantee %s and checkpoints %s gets the notices %j',
    async (guarantee, on, codes) => {
      const env = new StreamEnvironment({
        logger: false,
        ...(on && { checkpoints: { storage: memory() } }),
      });
      env.addSource({ ...(guarantee && { guarantee }), run() {} }).addSink(() => {});
      const job = await env.start();
      expect(eventsOf(job, 'warning').map(({ code }) => code)).toEqual(codes);
      await job.result;
    },
  );

  test('or sink with a misspelt guarantee is refused', () => {
    const env = new StreamEnvironment();
    const guarantee = 'exactly once' as never;
    expect(() => env.addSource({ guarantee, run() {} })).toThrow(/source's guarantee must be/);
    expect(() => env.fromIterable([]).addSink({ ...ledger().sink, guarantee })).toThrow(
      /sink's guarantee must be/,
    );
  });
});

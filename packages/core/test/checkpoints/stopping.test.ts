import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { StreamEnvironment, type DataStream } from 'tidemark';
import { TestEnvironment, collectSink } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';
import { count, eventsOf, ledger, memory, newPath, open, runs } from './support.ts';

const withTimers = (stream: DataStream<string>) =>
  stream
    .keyBy((key) => key)
    .process<string>({
      processElement(key, ctx, out) {
        ctx.timerService.registerEventTimeTimer(100);
        out.collect(key);
      },
      onTimer: (_, ctx, out) => out.collect(`timer ${ctx.currentKey}`),
    });

/** Starts a job that counts `keys`, and gives what it has emitted. */
async function counting(env: TestEnvironment, keys: string) {
  const seen: string[] = [];
  count(env.addSource(open(keys.split('')))).addSink((line) => seen.push(line));
  return { job: await env.start(), seen };
}

describe('stop', () => {
  test('commits and keeps timers for the next run; with drain, it fires them and ends the job for good', async () => {
    const next = runs();
    const out = ledger<string>();
    const run = async (keys: string, drain?: true) => {
      const env = next();
      withTimers(env.addSource(open(keys.split('')))).addSink(out.sink);
      return (await env.start()).stop(drain && { drain });
    };
    expect(await run('a')).toEqual({ status: 'stopped' });
    expect(out.published()).toEqual(['a']);
    await run('ab', true);
    expect(out.published()).toEqual(['a', 'b', 'timer a', 'timer b']);
    expect(await run('abc')).toEqual({ status: 'finished' });
    expect(out.published()).toHaveLength(4);
  });

  test('cancel commits nothing', async () => {
    const env = runs()();
    const out = ledger<number>();
    env.addSource(open([1])).addSink(out.sink);
    await (await env.start()).cancel();
    expect(out.published()).toEqual([]);
  });
});

test('a finished job that is started again says so and writes nothing, at any parallelism', async () => {
  const storage = memory();
  const out = ledger<string>();
  const notices = [];
  for (const parallelism of [2, 2, 3, 1]) {
    const env = new StreamEnvironment({ parallelism, checkpoints: { storage }, logger: false });
    withTimers(env.fromIterable(['a', 'b'])).addSink(out.sink);
    const job = await env.start();
    expect(await job.result).toEqual({ status: 'finished' });
    notices.push(
      eventsOf(job, 'warning')
        .map(({ code }) => code)
        .join(),
    );
    expect(out.published().toSorted()).toEqual(['a', 'b', 'timer a', 'timer b']);
  }
  expect(notices).toEqual(['', ...Array<string>(3).fill('JOB_ALREADY_FINISHED')]);
});

describe('a savepoint', () => {
  test('holds the state of its moment while the job goes on', async () => {
    const path = newPath();
    const { job } = await counting(new TestEnvironment(), 'aa');
    await job.savepoint(path);
    await job.checkpoint();
    const { seen } = await counting(
      new TestEnvironment({ fromSavepoint: path, parallelism: 3 }),
      'aaa',
    );
    expect(seen).toEqual(['a:3']);
  });

  test('can be taken by a job without checkpoints', async () => {
    const savepoint = newPath();
    const env = new StreamEnvironment();
    const out = ledger<string>();
    count(env.addSource(open(['a']))).addSink(out.sink);
    const job = await env.start();
    await expect(job.checkpoint()).rejects.toMatchObject({ code: 'CHECKPOINTS_OFF' });
    await job.stop({ savepoint });
    const next = new TestEnvironment({ fromSavepoint: savepoint });
    count(next.addSource(open(['a', 'a']))).addSink(out.sink);
    await (await next.start()).stop();
    expect(out.published()).toEqual(['a:1', 'a:2']);
  });

  test('wins over the checkpoints, unless they descend from it', async () => {
    const [one, other] = [newPath(), newPath()];
    await (await counting(new TestEnvironment(), 'a')).job.stop({ savepoint: one });
    await (await counting(new TestEnvironment(), 'aa')).job.stop({ savepoint: other });
    const next = runs();
    const run = async (keys: string, fromSavepoint?: string) => {
      const { job, seen } = await counting(next(fromSavepoint ? { fromSavepoint } : {}), keys);
      await job.stop();
      return seen;
    };
    await run('aaaaa');
    expect(await run('aaa', one)).toEqual(['a:2', 'a:3']);
    expect(await run('aaaa')).toEqual(['a:4']);
    expect(await run('aaaaa', one)).toEqual(['a:5']);
    expect(await run('aaa', other)).toEqual(['a:3']);
  });

  test('is not needed for a restart once there is a checkpoint', async () => {
    const savepoint = newPath();
    await (await counting(new TestEnvironment(), 'a')).job.stop({ savepoint });
    const { job, seen } = await counting(runs()({ fromSavepoint: savepoint }), 'aa');
    await job.checkpoint();
    rmSync(savepoint);
    await job.crash();
    expect(seen).toEqual(['a:2']);
    expect(eventsOf(job, 'started')).toHaveLength(2);
  });

  test('does not stand in for a damaged checkpoint, whose output it would repeat', async () => {
    const savepoint = newPath();
    await (await counting(new TestEnvironment(), 'a')).job.stop({ savepoint });
    const storage = memory();
    await (await counting(runs(storage)({ fromSavepoint: savepoint }), 'aa')).job.stop();
    for (const bytes of storage.files.values()) bytes[20]! ^= 1;
    await expect(counting(runs(storage)({ fromSavepoint: savepoint }), 'aa')).rejects.toMatchObject(
      {
        code: 'CHECKPOINT_DAMAGED',
        message: expect.stringContaining(`delete it to start from ${savepoint}`),
      },
    );
  });

  test('never replaces a file, and the job goes on', async () => {
    const savepoint = newPath();
    writeFileSync(savepoint, 'mine');
    const { job } = await counting(new TestEnvironment(), 'a');
    await expect(job.stop({ savepoint })).rejects.toMatchObject({ code: 'SAVEPOINT_FAILED' });
    expect(readFileSync(savepoint, 'utf8')).toBe('mine');
    expect(await job.checkpoint()).toMatchObject({ id: 1 });
  });

  test('that is missing is no empty start', async () => {
    const env = new TestEnvironment({ fromSavepoint: newPath() });
    env.fromIterable([1]).addSink(collectSink());
    await expect(env.start()).rejects.toMatchObject({ code: 'SAVEPOINT_FAILED' });
  });
});

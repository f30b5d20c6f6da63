import { StreamEnvironment } from 'tidemark';
import { redisSource } from 'tidemark/connectors/redis';
import { describe, expect, test } from 'vitest';
import { tempDir, until } from '../../../../test/support/index.ts';
import {
  blockedClients,
  environment,
  firstWith,
  proxyTo,
  range,
  read,
  sharedRedis,
  streamOn,
} from './support.ts';

const redis = sharedRedis();
const member = (at, options = {}) => redisSource({ ...at, groupId: 'g', ...options });

describe('acknowledgement', () => {
  test('follows the checkpoint, and what a crash left uncovered comes again', async () => {
    const { at, add, pending } = streamOn(redis);
    const dir = tempDir();
    await add(1, 3);
    const first = await read(member(at), dir);
    await first.got(3);
    expect(await pending()).toBe(3);
    await first.job.checkpoint();
    await until(async () => (await pending()) === 0);
    await add(4, 10);
    await first.got(10);
    await first.job.cancel();
    expect(await pending()).toBe(7);

    await add(11, 12);
    const second = await read(member(at, { batchSize: 2 }), dir);
    await second.got(9);
    await second.job.stop();
    expect(second.seen).toEqual(range(4, 12));
    expect(await pending()).toBe(0);
  });

  test('after a crash between checkpoint and XACK, covered entries are acknowledged, not emitted', async () => {
    const { at, add, pending } = streamOn(redis);
    const dir = tempDir();
    const proxy = await proxyTo(redis);
    proxy.dropRequest = (text) => text.includes('XACK');
    await add(1, 3);
    const first = await read(member(at, { url: proxy.url, replyTimeout: '300ms' }), dir);
    await first.got(3);
    await first.job.checkpoint();
    await add(4, 5);
    await first.got(5);
    await until(() => first.warnings.REDIS_ACK_DELAYED);
    await first.job.cancel();
    expect(await pending()).toBe(5);

    const second = await read(member(at), dir);
    await second.got(2);
    expect(second.seen).toEqual([4, 5]);
    expect(await pending()).toBe(2);
  });

  test('does not happen when the checkpoint fails', async () => {
    const { at, add, pending } = streamOn(redis);
    await add(1, 3);
    const env = environment();
    const flush = () => Promise.reject(new Error('disk full'));
    env
      .addSource(member(at, { stopAt: 'latest' }))
      .addSink({ createWriter: () => ({ write() {}, flush }) });
    await expect(env.execute()).rejects.toThrow('disk full');
    expect(await pending()).toBe(3);
  });

  test('take leaves what it did not take', async () => {
    const { at, add, pending } = streamOn(redis);
    await add(1, 5);
    expect(await environment().addSource(member(at)).take(2).executeAndCollect()).toHaveLength(2);
    expect(await pending()).toBe(3);
  });

  test('maxUncheckpointed bounds what is pending, by asking for checkpoints', async () => {
    const { at, add, pending } = streamOn(redis);
    await add(1, 100);
    const counts = await environment()
      .addSource(member(at, { stopAt: 'latest', maxUncheckpointed: 10 }))
      .mapAsync(() => pending())
      .executeAndCollect();
    expect([counts.length, Math.max(...counts), await pending()]).toEqual([100, 10, 0]);
  });

  test('where a request for a checkpoint does nothing, periodic ones keep it going', async () => {
    const { at, add, pending } = streamOn(redis);
    await add(1, 30);
    const source = member(at, { stopAt: 'latest', maxUncheckpointed: 10 });
    const run = (ctx) => source.run(Object.assign(ctx, { requestCheckpoint() {} }));
    const entries = await new StreamEnvironment({ checkpoints: { dir: tempDir(), interval: 20 } })
      .addSource({ ...source, run })
      .executeAndCollect();
    expect([entries.length, await pending()]).toEqual([30, 0]);
  });

  test('without checkpoints it comes at the end, and the bound is an error', async () => {
    const { at, add, pending } = streamOn(redis);
    await add(1, 20);
    const bounded = await read(member(at, { maxUncheckpointed: 10 }), false);
    await expect(bounded.job.result).rejects.toMatchObject({ code: 'TOO_MANY_UNCHECKPOINTED' });
    expect(bounded.warnings.REDIS_ACK_DELAYED).toContain('takes no checkpoints');
    const { job, seen } = await read(member(at, { stopAt: 'latest' }), false);
    await job.result;
    expect([seen, await pending()]).toEqual([range(1, 20), 0]);
  });
});

describe('gaps', () => {
  test('a pending entry that was deleted is reported, acknowledged and passed over', async () => {
    const { at, add, stream, pending, deliverTo } = streamOn(redis);
    await add(1, 4);
    await deliverTo('tidemark', 3);
    await redis.client.xDel(stream, '1-2');
    await expect((await read(member(at))).job.result).rejects.toMatchObject({ code: 'REDIS_GAP' });
    const { job, seen, warnings } = await read(member(at, { onGap: 'skip', stopAt: 'latest' }));
    await job.result;
    expect([seen, await pending()]).toEqual([[1, 3, 4], 0]);
    expect(warnings.REDIS_GAP).toContain('1 entry pending in the group "g", from 1-2');
  });

  test('so is one that a claim finds deleted', async () => {
    const { at, add, stream, pending, deliverTo } = streamOn(redis);
    await add(1, 3);
    await deliverTo('dead', 3);
    await redis.client.xClaim(stream, 'g', 'dead', 0, ['1-1', '1-2', '1-3'], { IDLE: 120_000 });
    await redis.client.xDel(stream, '1-2');
    const { job, seen, warnings } = await read(
      member(at, { onGap: 'skip', stopAt: 'latest', claimAfter: '1m' }),
    );
    await job.result;
    expect([seen, await pending()]).toEqual([[1, 3], 0]);
    expect(warnings.REDIS_GAP).toContain('from 1-2');
  });

  test('entries trimmed before the group got them are reported, and only once', async () => {
    const { at, add, stream } = streamOn(redis);
    const run = async (options = {}) => {
      const { job, seen, warnings } = await read(member(at, { stopAt: 'latest', ...options }));
      await job.result;
      return { seen, gap: warnings.REDIS_GAP };
    };
    await add(1, 3);
    await run();
    await add(4, 10);
    await redis.client.xTrim(stream, 'MAXLEN', 4);
    await expect(run()).rejects.toThrow('lost 3 entries before the group "g"');
    expect(await run({ onGap: 'skip' })).toEqual({ seen: range(7, 10), gap: expect.any(String) });
    await add(11, 12);
    await redis.client.xTrim(stream, 'MAXLEN', 2);
    expect(await run()).toEqual({ seen: [11, 12], gap: undefined });
  });

  test('a stream that is deleted under a blocking read is reported', async () => {
    const { at, stream } = streamOn(redis);
    const { job } = await read(member(at));
    await until(() => blockedClients(redis));
    await redis.client.del(stream);
    await expect(job.result).rejects.toThrow('has lost the group "g"');
  });
});

describe('several consumers', () => {
  test("a dead consumer's 5,000 entries are claimed, past pages of entries that are not idle", async () => {
    const { at, add, stream, pending, deliverTo } = streamOn(redis);
    const ids = await add(1, 7500);
    await deliverTo('alive', 7500);
    await redis.client.xClaimJustId(stream, 'g', 'dead', 0, ids.slice(2500), { IDLE: 7_200_000 });
    const { job, seen } = await read(
      member(at, { claimAfter: '1h', batchSize: 100, stopAt: 'latest' }),
    );
    await job.result;
    expect(seen).toEqual(range(2501, 7500));
    expect(await pending()).toBe(2500);
  });

  test('a claimAfter below the checkpoint interval gets a warning, and no entry comes twice', async () => {
    const { at, add } = streamOn(redis);
    await add(1, 3);
    const { seen, warnings, got } = await read(member(at, { claimAfter: '10ms' }));
    await until(() => warnings.REDIS_CLAIM_TOO_SOON);
    await add(4);
    await got(4);
    expect(seen).toEqual(range(1, 4));
  });

  test("two jobs share the entries, from 'latest' on", async () => {
    const { at, add } = streamOn(redis);
    await add(1, 5);
    const join = (consumer) => read(member(at, { consumer, batchSize: 3, startFrom: 'latest' }));
    const jobs = await Promise.all([join('a'), join('b')]);
    await until(async () => (await blockedClients(redis)) === 2);
    await add(6, 100);
    await until(() => jobs[0].seen.length + jobs[1].seen.length >= 95);
    expect(jobs.flatMap(({ seen }) => seen).sort((a, b) => a - b)).toEqual(range(6, 100));
    expect(jobs.every(({ seen }) => seen.length > 0)).toBe(true);
  });
});

describe('a blocking read in flight', () => {
  test('holds up neither an acknowledgement nor a cancel', async () => {
    const { at, add, pending } = streamOn(redis);
    const proxy = await proxyTo(redis);
    await add(1, 3);
    // The read after the first never comes back.
    let reads = 0;
    proxy.dropRequest = (text) => text.includes('BLOCK') && ++reads > 1;
    const { job } = await read(member(at, { url: proxy.url, replyTimeout: '1h' }));
    await until(() => reads === 2);
    await job.checkpoint();
    await until(async () => (await pending()) === 0);
    await job.cancel();
    await until(() => proxy.open() === 0);
    expect(reads).toBe(2);
  });

  test('whose reply is lost in silence is made up for from the pending entries', async () => {
    const { at, add } = streamOn(redis);
    const proxy = await proxyTo(redis);
    await add(1, 6);
    proxy.dropReply = firstWith('1-3');
    const { seen, got, warnings } = await read(
      member(at, { url: proxy.url, batchSize: 2, replyTimeout: '300ms' }),
    );
    await got(6);
    expect(seen).toEqual(range(1, 6));
    expect(warnings).toHaveProperty('REDIS_RETRYING');
  });
});

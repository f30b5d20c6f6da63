import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { jsonLines } from 'tidemark/connectors';
import { redisSink, redisSource } from 'tidemark/connectors/redis';
import { expect, test } from 'vitest';
import { tempDir, until } from '../../../../test/support/index.ts';
import { killRepeatedly } from '../../../../test/support/kill/rounds.ts';
import { DURABLE } from '../../../../test/support/servers/redis.ts';
import { environment, ownRedis, range, read, streamOn } from './support.ts';

const modes = [
  { mode: 'alone', groupId: undefined },
  { mode: 'in a group', groupId: 'g' },
];

/** One file starts several times faster than the sources. */
async function bundledJob(): Promise<string> {
  const outfile = join(tempDir(), 'main.mjs');
  await build({
    entryPoints: [fileURLToPath(new URL('kill-main.ts', import.meta.url))],
    outfile,
    conditions: ['tidemark-source'],
    bundle: true,
    platform: 'node',
    format: 'esm',
    // The client is CommonJS.
    banner: {
      js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);",
    },
  });
  return outfile;
}

test.each(modes)(
  'reading $mode into files, ten SIGKILLs leave each record exactly once',
  async ({ groupId }) => {
    const { url, client } = await ownRedis();
    const program = [await bundledJob(), url, groupId ?? ''];
    const report = await killRepeatedly({ dir: tempDir(), seed: 3, kills: 10, program });
    expect(report.kills).toBe(10);
    expect(report.resumed).toBeGreaterThanOrEqual(3);
    expect(report.amidWriting).toBeGreaterThanOrEqual(1);
    const streams = await client.keys('*');
    expect(streams).toHaveLength(report.rounds);
    for (const stream of streams) {
      expect(await client.xInfoGroups(stream)).toMatchObject(
        groupId ? [{ pending: 0, lag: 0 }] : [],
      );
    }
  },
);

test.each(modes)(
  'reading $mode, restarts of the server lose and repeat nothing',
  async ({ groupId }) => {
    const redis = await ownRedis(DURABLE);
    const { at, add, pending } = streamOn(redis);
    const { job, seen, got, warnings } = await read(redisSource({ ...at, groupId, batchSize: 5 }));
    for (const round of range(0, 2)) {
      await add(round * 1000 + 1, round * 1000 + 1000);
      await got(round * 1000 + 100);
      await redis.kill();
      await job.checkpoint();
      await redis.start();
    }
    await got(3000);
    await job.stop();
    expect(seen).toEqual(range(1, 3000));
    expect(warnings).toHaveProperty('REDIS_RETRYING');
    expect(groupId ? await pending() : 0).toBe(0);
  },
);

test.each(modes)(
  'reading $mode, a server that comes back empty is reported',
  async ({ groupId }) => {
    const redis = await ownRedis();
    const { at, add } = streamOn(redis);
    await add(1, 3);
    const { job, got } = await read(redisSource({ ...at, groupId }));
    await got(3);
    await redis.kill();
    await redis.start();
    await expect(job.result).rejects.toMatchObject({ code: 'REDIS_GAP' });
  },
);

test('the sink loses nothing to a restart of the server', async () => {
  const redis = await ownRedis(DURABLE);
  const { at, stream } = streamOn(redis);
  async function* numbers() {
    yield* range(1, 1000);
    await until(() => redis.client.xLen(stream));
    await redis.kill();
    const restarted = redis.start();
    yield* range(1001, 2000);
    await restarted;
  }
  const env = environment();
  env.fromIterable(numbers).addSink(redisSink({ ...at, format: jsonLines(), batchSize: 100 }));
  await env.execute();
  const entries = await redis.client.xRange(stream, '-', '+');
  expect([...new Set(entries!.map(({ message }) => Number(message.data)))]).toEqual(range(1, 2000));
});

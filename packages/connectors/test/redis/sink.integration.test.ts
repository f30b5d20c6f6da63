import { jsonLines } from 'tidemark/connectors';
import { redisSink, redisSource } from 'tidemark/connectors/redis';
import { expect, test } from 'vitest';
import { environment, firstWith, proxyTo, range, sharedRedis, streamOn } from './support.ts';

const redis = sharedRedis();

function write(records: unknown[], options) {
  const env = environment();
  env.fromIterable(records).addSink(redisSink<unknown>(options));
  return env.execute();
}

const readBack = (options) =>
  environment()
    .addSource(redisSource<unknown>({ ...options, stopAt: 'latest' }))
    .map(({ value }) => value)
    .executeAndCollect();

test('records read back the same and in order, as fields or in a format', async () => {
  const records = range(1, 2500).map((n) => ({
    [`n${n % 3}`]: String(n),
    text: 'é\r\n*1\r\n$4\r\nPING',
  }));
  for (const options of [{}, { format: jsonLines(), field: 'json' }]) {
    const at = { ...streamOn(redis).at, ...options };
    await write(records, at);
    expect(await readBack(at)).toEqual(records);
  }
});

test.each([[{}], [{ n: 1 }], [{ n: ['a'] }], ['text'], [null], [{ n: '\uD800' }]])(
  '%j cannot be fields',
  async (record) => {
    await expect(write([record], streamOn(redis).at)).rejects.toMatchObject({
      code: 'UNWRITABLE_RECORD',
    });
  },
);

test('maxLength trims the stream', async () => {
  const { at } = streamOn(redis);
  await write(range(1, 1000), { ...at, format: jsonLines(), maxLength: 150 });
  const kept = await readBack({ ...at, format: jsonLines() });
  expect(kept.length).toBeLessThan(300);
  expect(kept.slice(-150)).toEqual(range(851, 1000));
});

test('a refusal fails the job', async () => {
  const { at, stream } = streamOn(redis);
  await redis.client.set(stream, 'text');
  await expect(write([{ n: '1' }], at)).rejects.toMatchObject({ code: 'REDIS_REFUSED' });
});

test('a batch whose reply is lost is sent again', async () => {
  const at = { ...streamOn(redis).at, format: jsonLines() };
  const proxy = await proxyTo(redis);
  proxy.dropReply = firstWith('QUEUED');
  await write(range(1, 4), { ...at, url: proxy.url, batchSize: 2, replyTimeout: '500ms' });
  expect(await readBack(at)).toEqual([1, 2, 1, 2, 3, 4]);
});

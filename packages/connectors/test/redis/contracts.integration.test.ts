import { lines } from 'tidemark/connectors';
import { redisSink, redisSource } from 'tidemark/connectors/redis';
import { checkSink, checkSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { proxyTo, sharedRedis, streamOn } from './support.ts';

const redis = sharedRedis();
const records = ['a', 'b', 'c', 'd', 'e'];

test.each([
  { stopAt: 'never' },
  { stopAt: 'latest' },
  { stopAt: 'never', groupId: 'g' },
  { stopAt: 'latest', groupId: 'g' },
] as const)('the source keeps its contract with %j', async (options) => {
  const report = await checkSource({
    records,
    endless: options.stopAt === 'never',
    timeout: '10s',
    select: ({ value }: { value: string }) => value,
    async create() {
      const { stream } = streamOn(redis);
      for (const data of records) await redis.client.xAdd(stream, '*', { data });
      const { url, open } = await proxyTo(redis);
      return {
        source: () => redisSource({ url, stream, format: lines(), batchSize: 2, ...options }),
        openResources: open,
      };
    },
  });
  expect(report).toEqual({
    kept: expect.arrayContaining([
      'delivery',
      'backpressure',
      'cancellation',
      'resume',
      'clean-up',
    ]),
    skipped: {},
  });
});

test('the sink keeps its contract', async () => {
  const report = await checkSink({
    records,
    capacity: 100,
    timeout: '10s',
    async create() {
      const { stream } = streamOn(redis);
      const proxy = await proxyTo(redis);
      return {
        sink: () => redisSink({ url: proxy.url, stream, format: lines(), batchSize: 10 }),
        read: async () =>
          (await redis.client.xRange(stream, '-', '+'))!.map(({ message }) => message.data!),
        stall: () => (proxy.dropRequest = () => true),
        openResources: proxy.open,
      };
    },
  });
  expect(Object.keys(report.skipped)).toEqual(['idempotent commit']);
});

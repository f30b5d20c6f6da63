import { StreamEnvironment } from 'tidemark';
import { socketSink, socketSource } from 'tidemark/connectors';
import { kafkaSink, kafkaSource } from 'tidemark/connectors/kafka';
import { redisSink, redisSource } from 'tidemark/connectors/redis';
import { describe, expect, test } from 'vitest';
import { unusedAddress } from '../../../test/support/index.ts';

const socket = (port) => ({ port });
const kafka = (port) => ({ brokers: `127.0.0.1:${port}`, topic: 'orders' });
const redis = (port) => ({ url: `redis://127.0.0.1:${port}`, stream: 'orders' });

describe.each([
  ['socketSource', socketSource, socket, 'SOCKET_CONNECT_FAILED'],
  ['socketSink', socketSink, socket, 'SOCKET_CONNECT_FAILED'],
  ['kafkaSource', kafkaSource, kafka, 'KAFKA_UNAVAILABLE'],
  ['kafkaSink', kafkaSink, kafka, 'KAFKA_UNAVAILABLE'],
  ['redisSource', redisSource, redis, 'REDIS_UNAVAILABLE'],
  ['redisSink', redisSink, redis, 'REDIS_UNAVAILABLE'],
])('%s gives up on a server that stays away', (name, create, at, code) => {
  test.each([
    [{ retries: 2, retryDelay: 1 }, /after 3 attempts.*raise the retries option/],
    [{ retryTimeout: 10, retryDelay: '1h' }, /Gave up.*raise the retryTimeout option/],
    [{ retries: 0, retryTimeout: '1h' }, /^(?!.*Gave up).*raise the retries option/],
  ])('at the first limit of %j', async (limits, message) => {
    const { port } = await unusedAddress();
    const connector = create({ ...at(port), ...limits });
    const env = new StreamEnvironment({ logger: false });
    if (name.endsWith('Source')) env.addSource(connector).addSink(() => {});
    else env.fromIterable([at === redis ? { n: '1' } : 'a']).addSink(connector);
    const error = await env.execute().catch((thrown) => thrown);
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
    expect(error.message).toContain(`127.0.0.1:${port}`);
  });
});

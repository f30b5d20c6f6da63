// What needs no broker. The rest is in kafka.integration.test.ts.
import { StreamEnvironment } from 'tidemark';
import { kafkaSink, kafkaSource } from 'tidemark/connectors/kafka';
import { expect, test } from 'vitest';
import { loopbackServer, outputOf, start, until } from '../../../../test/support/index.ts';
import { INSTALL_TIMEOUT, projectWithPackage } from '../../../../test/support/install.ts';

const base = { brokers: '127.0.0.1:9092', topic: 'orders' };

test.each([
  [{ brokers: [] }, "must be 'host:port'"],
  [{ brokers: 'a:1,b:2' }, "must be 'host:port'"],
  [{ brokers: 'localhost' }, "must be 'host:port'"],
  [{ topic: undefined }, 'The topic option'],
  [{ topic: 'two words' }, "but is 'two words'"],
  [{ tls: 'yes' }, 'The tls option'],
  [{ tls: null }, 'The tls option'],
  [{ tls: { key: 'key.pem' } }, 'not their paths'],
  [{ retryTimeout: 0 }, 'retryTimeout'],
  [{ topics: ['a'] }, "no option 'topics'"],
])('%o is refused', (options, text) => {
  expect(() => kafkaSource({ ...base, ...options })).toThrow(text);
  expect(() => kafkaSink({ ...base, ...options })).toThrow(text);
});

test("so are mistakes in the source's and the sink's own options", () => {
  expect(() => kafkaSource({ ...base, startFrom: 'committed' })).toThrow('no groupId');
  expect(() => kafkaSource({ ...base, startFrom: new Date(NaN) })).toThrow('a Date from 1970');
  expect(() => kafkaSink({ ...base, key: 'id' })).toThrow('a function of the record');
});

test('a refused login option is not quoted', () => {
  const sasl = { mechanism: 'plain', username: 'me', password: 'hunter2' };
  expect(() => kafkaSource({ ...base, sasl })).toThrow(/^(?!.*hunter2).*SCRAM-SHA-256/);
});

/** A job with the connector, against a server that does this with each connection. */
async function against(connector, serve, options = {}) {
  const server = await loopbackServer(serve);
  const all = { ...base, brokers: `127.0.0.1:${server.address.port}`, ...options };
  const env = new StreamEnvironment({ logger: false });
  if (connector === 'source') env.addSource(kafkaSource(all)).addSink(() => {});
  else env.fromIterable(['a']).addSink(kafkaSink(all));
  return { env, server, brokers: all.brokers };
}

test.each(['source', 'sink'])('a %s gives up on a broker that hangs up', async (connector) => {
  const hangUp = (socket) => socket.destroy();
  const { env, server, brokers } = await against(connector, hangUp, { retryTimeout: '100ms' });
  await expect(env.execute()).rejects.toMatchObject({
    code: 'KAFKA_UNAVAILABLE',
    message: expect.stringContaining(`orders at ${brokers}`),
  });
  expect(server.connections.length).toBeGreaterThan(1);
});

test.each(['source', 'sink'])(
  'a %s can be cancelled while a broker is silent',
  async (connector) => {
    const { env, server } = await against(connector, (socket) => socket.resume());
    const cancel = new AbortController();
    const result = env.execute({ signal: cancel.signal }).catch((error) => error);
    await until(() => server.connections.length > 0);
    cancel.abort();
    expect(await result).toBeInstanceOf(Error);
    await until(() => server.connections.every((socket) => socket.closed));
  },
);

test(
  'the installed package says how to get the client',
  async () => {
    const cwd = await projectWithPackage({
      'job.js': `
        import { StreamEnvironment } from 'tidemark';
        import { kafkaSink, kafkaSource } from 'tidemark/connectors/kafka';
        const options = { brokers: '127.0.0.1:' + process.argv[2], topic: 'orders' };
        for (const build of [
          (env) => env.addSource(kafkaSource(options)).print(),
          (env) => env.fromIterable(['a']).addSink(kafkaSink(options)),
        ]) {
          const env = new StreamEnvironment({ logger: false });
          build(env);
          await env.execute().catch((error) => console.log(error.code, error.message));
        }`,
    });
    const { port } = (await loopbackServer((socket) => socket.destroy())).address;
    const printed = await outputOf(start(process.execPath, ['job.js', String(port)], { cwd }));
    for (const owner of ['kafkaSource', 'kafkaSink']) {
      expect(printed).toMatch(
        new RegExp(`MISSING_DEPENDENCY .*${owner} needs .*"npm install @platformatic/kafka@1.35"`),
      );
    }
  },
  INSTALL_TIMEOUT,
);

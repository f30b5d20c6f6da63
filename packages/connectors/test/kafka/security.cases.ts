import { kafkaSink } from 'tidemark/connectors/kafka';
import { expect, test } from 'vitest';
import { KAFKA_ACCOUNT } from '../../../../test/support/servers/kafka.ts';
import { broker, environment, readAll, topics, valuesOf } from './fixture.ts';

const secure = (sasl = {}) => ({
  brokers: broker.secureAddress,
  tls: { ca: broker.ca },
  sasl: { mechanism: 'PLAIN', ...KAFKA_ACCOUNT, ...sasl },
});

export function securityCases() {
  test.each(['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'])('%s over TLS works', async (mechanism) => {
    const topic = await topics.create();
    const env = environment();
    env.fromIterable(['secret']).addSink(kafkaSink({ ...secure({ mechanism }), topic }));
    await env.execute();
    const password = async () => KAFKA_ACCOUNT.password;
    expect(valuesOf(await readAll(topic, secure({ mechanism, password })))).toEqual(['secret']);
  });

  test.each([
    ['a wrong password', () => secure({ password: 'mistyped' }), 'sasl option'],
    [
      'a mechanism that is off',
      () => secure({ mechanism: 'OAUTHBEARER', token: 't' }),
      'sasl option',
    ],
    ['an unknown certificate', () => ({ ...secure(), tls: true }), 'tls option'],
  ])('%s fails at once', async (_, options, remedy) => {
    const error = await readAll('any', options()).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'KAFKA_ACCESS_DENIED', retryable: false });
    expect(error.message).toContain(remedy);
    expect(error.message).not.toContain('mistyped');
  });

  test.each([
    ['no tls', () => ({ ...secure(), tls: false })],
    ['no sasl', () => ({ ...secure(), sasl: undefined })],
    ['tls for a plain listener', () => ({ tls: true })],
  ])('%s ends with a pointer to those options', async (_, options) => {
    await expect(readAll('any', { ...options(), retryTimeout: '100ms' })).rejects.toThrow(/tls/);
  });
}

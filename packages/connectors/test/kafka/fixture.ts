import { StreamEnvironment } from 'tidemark';
import { kafkaSource } from 'tidemark/connectors/kafka';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { KafkaTopics } from '../../../../test/support/servers/kafka-topics.ts';
import { startKafka, type KafkaBroker } from '../../../../test/support/servers/kafka.ts';

export let broker: KafkaBroker;
export let topics: KafkaTopics;

export function useBroker() {
  beforeAll(async () => {
    broker = await startKafka();
    topics = new KafkaTopics(broker.address);
  });
  afterAll(async () => {
    await broker?.close();
    await topics?.close();
  });
}

export const numbered = (from, to) => Array.from({ length: to - from }, (_, i) => `${from + i}`);
export const valuesOf = (messages) => messages.map(({ value }) => value);

export const source = (topic, options = {}) =>
  kafkaSource({ brokers: broker.address, topic, ...options });

export const environment = (options = {}) =>
  new StreamEnvironment({ logger: false, restart: { strategy: 'none' }, ...options });

/** The messages of a bounded read. */
export const readAll = (topic, options = {}, envOptions = {}) =>
  environment(envOptions)
    .addSource(source(topic, { stopAt: 'latest', ...options }))
    .executeAndCollect();

/** Starts a job that ends with the test, and gathers its warnings. */
export async function launch(env) {
  const job = await env.start();
  const warnings = [];
  job.result.catch(() => {});
  job.events.subscribe((event) => event.type === 'warning' && warnings.push(event));
  onTestFinished(() => job.cancel());
  return { job, warnings, codes: () => warnings.map(({ code }) => code) };
}

/** Starts an endless read. */
export async function follow(topic, options = {}, envOptions = {}) {
  const env = environment(envOptions);
  const values = [];
  env
    .addSource(source(topic, options))
    .uid('source')
    .addSink(({ value }) => void values.push(value))
    .uid('sink');
  return { values, ...(await launch(env)) };
}

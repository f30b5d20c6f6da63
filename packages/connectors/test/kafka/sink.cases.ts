import { transform } from 'esbuild';
import { WatermarkStrategy } from 'tidemark';
import { jsonLines } from 'tidemark/connectors';
import { kafkaSink } from 'tidemark/connectors/kafka';
import { expect, test } from 'vitest';
import { docExamples } from '../../../../test/support/doc-examples.ts';
import { outputOf, startCode, until } from '../../../../test/support/index.ts';
import { broker, environment, launch, numbered, readAll, topics, valuesOf } from './fixture.ts';

function write(topic, records, options = {}, watermarks?) {
  const env = environment();
  env
    .fromIterable(records, { watermarks })
    .addSink(kafkaSink({ brokers: broker.address, topic, ...options }));
  return env.execute();
}

export function sinkCases() {
  test('keys, values, headers, tombstones and event time are written', async () => {
    const topic = await topics.create();
    const orders = [
      { id: 'a', total: { eur: 5 }, time: 1000 },
      { id: 'a', total: null, time: 2000 },
    ];
    const options = {
      format: jsonLines(),
      key: ({ id }) => id,
      value: ({ total }) => total,
      headers: ({ id }) => ({ from: id }),
    };
    const times = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((o) => o.time);
    await write(topic, orders, options, times);
    expect(await topics.read(topic)).toMatchObject([
      { key: 'a', value: '{"eur":5}', headers: [['from', 'a']], timestamp: 1000 },
      { key: 'a', value: null, headers: [['from', 'a']], timestamp: 2000 },
    ]);
  });

  test("a key goes where Kafka's Java client would put it", async () => {
    // From Utils.murmur2 of kafka-clients.
    const hashes = { 21: -973932308, foobar: -790332482, 'a-little-bit-long-string': -985981536 };
    const topic = await topics.create(7);
    await write(topic, Object.keys(hashes), { key: (each) => each });
    const placed = (await topics.read(topic)).map(({ key, partition }) => [key, partition]);
    const due = Object.entries(hashes).map(([key, hash]) => [key, (hash & 0x7fffffff) % 7]);
    expect(Object.fromEntries(placed)).toEqual(Object.fromEntries(due));
  });

  test('batches without keys spread over the partitions', async () => {
    const topic = await topics.create(3);
    await write(topic, numbered(0, 300), { batchBytes: 500 });
    const messages = await topics.read(topic);
    expect(valuesOf(messages).sort((a, b) => a - b)).toEqual(numbered(0, 300));
    expect(new Set(messages.map(({ partition }) => partition)).size).toBe(3);
  });

  test.each(['none', 'gzip', 'snappy', 'lz4'].map((name, codec) => [name, codec]))(
    'compression %s keeps the order',
    async (compression, codec) => {
      const topic = await topics.create();
      const values = numbered(0, 2000).map((each) => each.repeat(50));
      await write(topic, values, { compression });
      const messages = await topics.read(topic);
      expect(valuesOf(messages)).toEqual(values);
      expect(messages[0].codec).toBe(codec);
      expect(valuesOf(await readAll(topic))).toEqual(values);
    },
  );

  test('a lone record is sent without waiting for more', async () => {
    const topic = await topics.create();
    const env = environment();
    const run = async (ctx) => {
      ctx.collect('only');
      await new Promise((resolve) => ctx.signal.addEventListener('abort', resolve));
    };
    env.addSource({ run }).addSink(kafkaSink({ brokers: broker.address, topic }));
    await launch(env);
    await until(async () => (await topics.ends(topic))[0] === 1n);
    expect(valuesOf(await topics.read(topic))).toEqual(['only']);
  });

  test.each([
    ['too large', ['x'.repeat(5000)], {}, 'KAFKA_REFUSED', 'max.message.bytes'],
    ['keyed by a number', ['a'], { key: () => 7 }, 'UNWRITABLE_RECORD', 'The key'],
    ['no string', [[1, 2]], {}, 'UNWRITABLE_RECORD', 'string'],
    ['for no topic', ['a'], { topic: 'outptu' }, 'KAFKA_UNKNOWN_TOPIC', '"outptu"'],
  ])('a record that is %s fails the job', async (_, records, options, code, text) => {
    const topic = await topics.create(1, { 'max.message.bytes': '1000' });
    await expect(write(topic, records, options)).rejects.toMatchObject({
      code,
      message: expect.stringContaining(text),
    });
    expect(await topics.read(topic)).toEqual([]);
  });

  test("the manual's example prints what it says, and its process exits", async () => {
    const [{ code, output }] = docExamples('docs/kafka.md');
    await topics.create(1, {}, 'orders');
    const { code: js } = await transform(code, { loader: 'ts' });
    const child = startCode(js.replaceAll('localhost:9092', broker.address));
    expect(await outputOf(child)).toBe(output);
  });
}

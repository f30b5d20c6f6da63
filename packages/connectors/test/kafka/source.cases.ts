import zlib from 'node:zlib';
import { outputTag } from 'tidemark';
import { bytes, jsonLines } from 'tidemark/connectors';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../../../../test/support/index.ts';
import { environment, follow, numbered, readAll, source, topics, valuesOf } from './fixture.ts';

export function sourceCases() {
  test('a message arrives whole, and a null value stays null', async () => {
    const topic = await topics.create();
    await topics.write(topic, [
      { key: 'é', value: 'two\nlines', headers: { trace: 'x' }, timestamp: 1000n },
      { key: 'é', value: null, timestamp: 900n },
      { value: '', timestamp: 1100n },
    ]);
    const place = { topic, partition: 0 };
    const headers = [['trace', Buffer.from('x')]];
    expect(await readAll(topic)).toEqual([
      { ...place, offset: 0n, key: 'é', value: 'two\nlines', headers, timestamp: 1000 },
      { ...place, offset: 1n, key: 'é', value: null, headers: [], timestamp: 900 },
      { ...place, offset: 2n, key: null, value: '', headers: [], timestamp: 1100 },
    ]);
  });

  test("the broker's own timestamps are used where the topic says so", async () => {
    const topic = await topics.create(1, { 'message.timestamp.type': 'LogAppendTime' });
    const before = Date.now();
    await topics.write(topic, [{ value: 'a', timestamp: 5n }]);
    expect((await readAll(topic))[0].timestamp).toBeGreaterThanOrEqual(before);
  });

  test.each([1, 3, 7])('%i subtasks read several topics once, in order', async (parallelism) => {
    const names = [await topics.create(3), await topics.create(2)];
    for (const name of names) {
      for (const partition of [0, 1, 0, 1]) {
        await topics.write(
          name,
          numbered(0, 50).map((value) => ({ value, partition })),
        );
      }
    }
    // Every batch is larger than a fetch.
    const messages = await readAll(names, { batchBytes: 100 }, { parallelism });
    expect(messages).toHaveLength(400);
    for (const name of names) {
      for (const index of [0, 1]) {
        const own = messages.filter((each) => each.topic === name && each.partition === index);
        expect(own.map(({ offset }) => String(offset))).toEqual(numbered(0, 100));
      }
    }
  });

  test('a bounded read skips aborted and open transactions, and ends on a marker', async () => {
    const topic = await topics.create(2);
    const producer = topics.producer({ idempotent: true, transactionalId: topic });
    onTestFinished(() => producer.close());
    const begin = async (...values) => {
      const transaction = await producer.beginTransaction();
      await transaction.send({ messages: values.map((value) => ({ topic, partition: 0, value })) });
      return transaction;
    };
    const reaches = (end) => until(async () => (await topics.ends(topic))[0] === end);
    await (await begin('a', 'b')).commit();
    const doomed = await begin('aborted', 'aborted');
    await topics.write(topic, ['c']);
    await doomed.abort();
    await (await begin('d')).commit();
    await (await begin('aborted')).abort();
    await reaches(11n);
    await begin('open');
    for (const batchBytes of [1, 100_000]) {
      const messages = await readAll(topic, { batchBytes });
      expect(messages.map(({ value, offset }) => `${offset} ${value}`)).toEqual([
        '0 a',
        '1 b',
        '5 c',
        '7 d',
      ]);
    }
  });

  test('a bounded read of an empty topic is an empty stream', async () => {
    expect(await readAll(await topics.create(2))).toEqual([]);
  });

  // The broker compresses these itself, with the Java libraries that most producers use.
  test.each(['gzip', 'snappy', 'lz4', 'zstd'])('%s is decoded, or else named', async (codec) => {
    const topic = await topics.create(1, { 'compression.type': codec });
    const values = numbered(0, 1000).map((each) => each.repeat(100));
    await topics.write(topic, values);
    const outcome = await readAll(topic).then(valuesOf, (error) => error);
    const refusal = { code: 'KAFKA_UNSUPPORTED_CODEC', message: expect.stringContaining('zstd') };
    const missing = codec === 'zstd' && !zlib.zstdDecompressSync;
    expect(outcome).toMatchObject(missing ? refusal : values);
  });

  test('a misspelt topic is named, and not created', async () => {
    await expect(readAll('ordres')).rejects.toMatchObject({
      code: 'KAFKA_UNKNOWN_TOPIC',
      message: expect.stringContaining('there is no topic "ordres"'),
    });
    expect(await topics.admin.listTopics()).not.toContain('ordres');
  });

  test('a partition added mid-run is read from its start, by a subtask that had none', async () => {
    const topic = await topics.create();
    await topics.write(topic, ['old']);
    const options = { startFrom: 'latest', discoveryInterval: '300ms' };
    const { values } = await follow(topic, options, { parallelism: 2 });
    await until(() => topics.write(topic, ['probe']).then(() => values.length > 0));
    await topics.admin.createPartitions({ topics: [{ name: topic, count: 2, assignments: null }] });
    await topics.ready(topic, 2);
    await topics.write(topic, [{ value: 'new', partition: 1 }]);
    await until(() => values.includes('new'));
    expect(values.filter((each) => each !== 'probe')).toEqual(['new']);
  });

  test('a warning about a key does not cost its message', async () => {
    const topic = await topics.create();
    await topics.write(topic, [{ key: 'k', value: 'a' }]);
    const decodeMessage = (message, out) => {
      out.warn({ code: 'ENCODING_GUESSED', line: 1, problem: 'may be ASCII', remedy: 'Say so' });
      out.collect(String(message));
    };
    const keyFormat = { ...bytes(), decodeMessage };
    expect(await readAll(topic, { keyFormat })).toMatchObject([{ key: 'k', value: 'a' }]);
  });

  test('a bad value or key names its offset, and follows the policy', async () => {
    const topic = await topics.create();
    const binary = Buffer.from([0xff]);
    await topics.write(topic, ['1', '{', { key: binary, value: '2' }, '3']);
    const format = jsonLines();
    await expect(readAll(topic, { format })).rejects.toMatchObject({
      code: 'INVALID_JSON',
      message: expect.stringContaining(`${topic}[0] offset 1`),
    });
    const onBadRecord = outputTag('bad');
    const bad = await environment()
      .addSource(source(topic, { format, onBadRecord, stopAt: 'latest' }))
      .getSideOutput(onBadRecord)
      .executeAndCollect();
    expect(bad.map(({ code }) => code)).toEqual(['INVALID_JSON', 'INVALID_ENCODING']);
    expect(valuesOf(await readAll(topic, { format, onBadRecord: 'skip' }))).toEqual([1, 3]);
    const raw = await readAll(topic, { format, keyFormat: bytes(), onBadRecord: 'skip' });
    expect(raw.map(({ key }) => key)).toEqual([null, binary, null]);
  });
}

/** The Kafka source beside its client, reading JSON from a real broker. Needs Java 17 and Maven. */
import { StreamEnvironment } from 'tidemark';
import { jsonLines } from 'tidemark/connectors';
import { kafkaSource } from 'tidemark/connectors/kafka';
import { KafkaTopics } from '../../test/support/servers/kafka-topics.ts';
import { startKafka } from '../../test/support/servers/kafka.ts';
import { compare, Digest, printTable, verdict } from '../harness/index.ts';

const PARTITIONS = 4;
const EACH = 40_000;
const RECORDS = PARTITIONS * EACH;
const FETCH_BYTES = 2 ** 18;

interface Order {
  readonly id: number;
}

/** The order is compared within each partition. */
const digests = () => Array.from({ length: PARTITIONS }, () => new Digest());

async function fill(topics: KafkaTopics): Promise<string> {
  const topic = await topics.create(PARTITIONS);
  for (let partition = 0; partition < PARTITIONS; partition++) {
    const entries = Array.from({ length: EACH }, (_, index) => {
      const order = { id: index * PARTITIONS + partition, item: 'tide table', total: index % 997 };
      return { partition, key: `customer-${index % 1000}`, value: JSON.stringify(order) };
    });
    await topics.write(topic, entries);
  }
  return topic;
}

/** The client's lowest level: no group, no stream, no offsets to keep. */
async function fetchLoop(topics: KafkaTopics, topic: string): Promise<Digest[]> {
  const consumer = topics.consumer();
  const seen = digests();
  const { id, partitions } = (await consumer.metadata({ topics: [topic] })).topics.get(topic)!;
  for (;;) {
    const wanted = seen
      .map(({ count }, partition) => ({
        partition,
        fetchOffset: BigInt(count / 2),
        partitionMaxBytes: FETCH_BYTES,
        currentLeaderEpoch: -1,
        lastFetchedEpoch: -1,
      }))
      .filter(({ fetchOffset }) => fetchOffset < EACH);
    if (wanted.length === 0) break;
    const node = partitions[0]!.leader;
    const fetched = await consumer.fetch({ node, topics: [{ topicId: id, partitions: wanted }] });
    for (const { partitionIndex, records: batches = [] } of fetched.responses[0]!.partitions) {
      for (const { records } of batches) {
        for (const { key, value } of records) {
          note(seen[partitionIndex]!, key!.toString(), JSON.parse(value!.toString()) as Order);
        }
      }
    }
  }
  await consumer.close();
  return seen;
}

/** The client as its manual uses it. */
async function messageStream(topics: KafkaTopics, topic: string): Promise<Digest[]> {
  const consumer = topics.consumer();
  const seen = digests();
  const stream = await consumer.consume({
    topics: [topic],
    mode: 'earliest',
    autocommit: false,
    maxBytesPerPartition: FETCH_BYTES,
    maxWaitTime: 10,
  });
  let left = RECORDS;
  await new Promise<void>((resolve, reject) => {
    stream.on('error', reject).on('data', ({ partition, key, value }) => {
      note(seen[partition]!, key.toString(), JSON.parse(value.toString()) as Order);
      if (--left === 0) resolve();
    });
  });
  await stream.close();
  await consumer.close();
  return seen;
}

async function tidemark(brokers: string, topic: string): Promise<Digest[]> {
  const env = new StreamEnvironment();
  const seen = digests();
  env
    .addSource(kafkaSource({ brokers, topic, format: jsonLines<Order>(), stopAt: 'latest' }))
    .addSink(({ partition, key, value }) => note(seen[partition]!, key!, value!));
  await env.execute();
  return seen;
}

function note(digest: Digest, key: string, order: Order): void {
  digest.add(key.length);
  digest.add(order.id);
}

const broker = await startKafka();
const topics = new KafkaTopics(broker.address);
try {
  const topic = await fill(topics);
  const timings = await compare({
    kafkaSource: () => tidemark(broker.address, topic),
    "the client's message stream": () => messageStream(topics, topic),
    "a loop over the client's fetch": () => fetchLoop(topics, topic),
  });
  const own = timings.kafkaSource.median;
  printTable(
    [`${RECORDS} JSON messages with keys`, 'k messages/s', 'kafkaSource ×', 'target'],
    Object.entries(timings).map(([name, { median }]) => [
      name,
      (RECORDS / median).toFixed(0),
      (median / own).toFixed(2),
      name === 'kafkaSource' ? '' : verdict('0.7', median / own >= 0.7),
    ]),
  );
} finally {
  await topics.close();
  await broker.close();
}

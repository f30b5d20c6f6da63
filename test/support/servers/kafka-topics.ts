/** Fills and reads topics with the client alone, so that no test rests on the connector it tests. */
/// <reference types="node" />
import { Admin, Consumer, Producer, type MessageToProduce } from '@platformatic/kafka';
import { until } from '../until.ts';

type Data = string | Buffer | null | undefined;

export type Entry = Omit<MessageToProduce<Data, Data, Data, Data>, 'topic'>;

const toBuffer = (data: Data) => (typeof data === 'string' ? Buffer.from(data) : data) as Buffer;
const serializers = { key: toBuffer, value: toBuffer, headerKey: toBuffer, headerValue: toBuffer };

export class KafkaTopics {
  readonly admin: Admin;
  readonly options;
  readonly #producer;
  #made = 0;

  constructor(address: string) {
    this.options = { clientId: 'test', bootstrapBrokers: [address], retries: 100, retryDelay: 100 };
    this.admin = new Admin(this.options);
    this.#producer = this.producer();
  }

  /** The caller closes it. */
  producer(options: { idempotent?: boolean; transactionalId?: string } = {}) {
    return new Producer<Data, Data, Data, Data>({ ...this.options, serializers, ...options });
  }

  /** The caller closes it. */
  consumer(groupId = `reader-${this.#made++}`) {
    return new Consumer({ ...this.options, groupId });
  }

  /** Makes a topic, and returns its name. */
  async create(
    partitions = 1,
    settings: Record<string, string> = {},
    topic = `topic-${this.#made++}`,
  ): Promise<string> {
    const configs = Object.entries(settings).map(([name, value]) => ({ name, value }));
    await this.admin.createTopics({ topics: [topic], partitions, replicas: 1, configs });
    await this.ready(topic, partitions);
    return topic;
  }

  /** Waits until the topic's partitions can be written to. */
  async ready(topic: string, partitions: number): Promise<void> {
    const known = async () => {
      const { topics } = await this.#producer.metadata({ topics: [topic], forceUpdate: true });
      return topics.get(topic)?.partitionsCount === partitions;
    };
    await until(() => known().catch(() => false), `the partitions of ${topic}`);
    await this.ends(topic);
  }

  /** Appends messages. A string is a value for partition 0. */
  async write(topic: string, entries: readonly (string | Entry)[]): Promise<void> {
    for (let at = 0; at < entries.length; at += 1000) {
      const messages = entries
        .slice(at, at + 1000)
        .map((each) => (typeof each === 'string' ? { value: each } : each))
        .map((each) => ({ topic, partition: 0, ...each }));
      await this.#producer.send({ messages, acks: -1 });
    }
  }

  /** Each partition's next offset. */
  async ends(topic: string): Promise<bigint[]> {
    const consumer = this.consumer();
    try {
      return (await consumer.listOffsets({ topics: [topic] })).get(topic)!;
    } finally {
      await consumer.close();
    }
  }

  /** All that a topic without transactions holds, partition by partition. */
  async read(topic: string) {
    const consumer = this.consumer();
    const messages = [];
    try {
      const ends = await this.ends(topic);
      const { id, partitions } = (await consumer.metadata({ topics: [topic] })).topics.get(topic)!;
      for (const [partition, end] of ends.entries()) {
        for (let fetchOffset = 0n; fetchOffset < end;) {
          const epochs = { currentLeaderEpoch: -1, lastFetchedEpoch: -1 };
          const wanted = { partition, fetchOffset, partitionMaxBytes: 2 ** 18, ...epochs };
          const { responses } = await consumer.fetch({
            node: partitions[partition]!.leader,
            topics: [{ topicId: id, partitions: [wanted] }],
          });
          for (const batch of responses[0]!.partitions[0]!.records!) {
            fetchOffset = batch.firstOffset + BigInt(batch.records.length);
            for (const { key, value, headers, timestampDelta } of batch.records) {
              messages.push({
                partition,
                key: key && String(key),
                value: value && String(value),
                headers: headers.map((pair) => pair.map(String)),
                timestamp: Number(batch.firstTimestamp + timestampDelta),
                codec: batch.attributes & 7,
              });
            }
          }
        }
      }
      return messages;
    } finally {
      await consumer.close();
    }
  }

  /** A group's committed offsets for its one topic, by partition. */
  async committed(groupId: string): Promise<bigint[]> {
    const [group] = await this.admin.listConsumerGroupOffsets({ groups: [groupId] });
    return (group!.topics[0]?.partitions ?? [])
      .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
      .map((each) => each.committedOffset);
  }

  async close(): Promise<void> {
    await Promise.all([this.admin.close(), this.#producer.close()]);
  }
}

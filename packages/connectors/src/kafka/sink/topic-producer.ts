import type { CompressionAlgorithmValue, MessageRecord } from '@platformatic/kafka';
import { partly } from '../cluster/client.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { groupBy } from '../cluster/group-by.ts';

export interface Outgoing {
  readonly key: Buffer | undefined;
  readonly value: Buffer | null;
  readonly headers: Map<Buffer, Buffer>;
  readonly timestamp: bigint;
}

/** The most that Kafka's framing adds to a message, or to a header. */
const OVERHEAD = 32;

export function sizeOf({ key, value, headers }: Outgoing): number {
  let size = OVERHEAD + (key?.length ?? 0) + (value?.length ?? 0);
  for (const [name, data] of headers) size += OVERHEAD + name.length + data.length;
  return size;
}

const ALL_REPLICAS = -1;
/** How long a leader may wait for its replicas. Less than a request may take. */
const REPLICATION_TIMEOUT = 25_000;
/** How long it can take until new partitions are written to. */
const LAYOUT_LIFETIME = 30_000;

/** Sends batches to the leaders of one topic. */
export class TopicProducer {
  readonly #cluster: Cluster;
  readonly #topic: string;
  readonly #compression: CompressionAlgorithmValue;
  #leaders: readonly number[] = [];
  #expires = -Infinity;
  /** Picks the partition for a batch's messages that have no key. */
  #turn: number;

  constructor(
    cluster: Cluster,
    topic: string,
    compression: CompressionAlgorithmValue,
    firstTurn: number,
  ) {
    this.#cluster = cluster;
    this.#topic = topic;
    this.#compression = compression;
    this.#turn = firstTurn;
  }

  /** Resolves once all are acknowledged. Those whose answer was lost are sent again. */
  send(batch: readonly Outgoing[]): Promise<void> {
    const unsent = new Set(batch);
    this.#turn++;
    return this.#cluster.retry(`write to ${this.#topic}`, async (again) => {
      if (again || performance.now() > this.#expires) {
        this.#leaders = (await this.#cluster.describe([this.#topic]))[0]!.leaders;
        this.#expires = performance.now() + LAYOUT_LIFETIME;
      }
      const placed = Array.from(unsent, (message) => ({ message, to: this.#partitionOf(message) }));
      const outcomes = await Promise.allSettled(
        Array.from(
          groupBy(placed, ({ to }) => this.#leaders[to]!),
          ([leader, led]) => this.#produce(leader, led, unsent),
        ),
      );
      for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    });
  }

  #partitionOf({ key }: Outgoing): number {
    const hash = key ? this.#cluster.client.murmur2(key) & 0x7fff_ffff : this.#turn;
    return hash % this.#leaders.length;
  }

  async #produce(
    leader: number,
    placed: readonly { message: Outgoing; to: number }[],
    unsent: Set<Outgoing>,
  ): Promise<void> {
    const { api } = this.#cluster.client.produceV9;
    const topic = this.#topic;
    // The client writes a null value as a tombstone, though its type has none.
    const records = placed.map(
      ({ message, to }) => ({ ...message, topic, partition: to }) as MessageRecord,
    );
    const options = { compression: this.#compression };
    const { response, error } = await partly(
      this.#cluster.ask(leader, 'data', (connection) =>
        api.async(connection, ALL_REPLICAS, REPLICATION_TIMEOUT, records, options),
      ),
    );
    // It is a boolean only when no acknowledgement was asked for.
    const answers = typeof response === 'boolean' ? [] : response.responses[0]!.partitionResponses;
    const stored = new Set(
      answers.filter((each) => each.errorCode === 0).map(({ index }) => index),
    );
    for (const { message, to } of placed) if (stored.has(to)) unsent.delete(message);
    if (error) throw error;
  }
}

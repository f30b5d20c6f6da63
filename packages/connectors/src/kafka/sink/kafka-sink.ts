import { TidemarkError, type Sink } from 'tidemark';
import type { Format } from '../../formats/format.ts';
import { lines } from '../../formats/lines.ts';
import { Outbox } from '../../network/outbox.ts';
import { OptionReader, show } from '../../options.ts';
import { encodeMessage } from '../../text/messages.ts';
import { loadClient } from '../cluster/client.ts';
import { Cluster } from '../cluster/cluster.ts';
import {
  CONNECTION_OPTIONS,
  connectionSettings,
  isTopic,
  TOPIC_NAME,
  type KafkaOptions,
} from '../connection-options.ts';
import { sizeOf, TopicProducer, type Outgoing } from './topic-producer.ts';

/** The options of {@link kafkaSink}, for records of type `T` whose values have type `V`. */
export interface KafkaSinkOptions<T = string, V = T> extends KafkaOptions {
  /** A topic that exists. */
  readonly topic: string;
  /** Encodes values. Default: `lines()`, which writes a string as it is. */
  readonly format?: Format<V>;
  /** Picks the value, or `null` for a tombstone. Default: the whole record. */
  readonly value?: (record: T) => V | null;
  /** Picks the key, which decides the partition as in Kafka's Java client. Default: none. */
  readonly key?: (record: T) => string | Uint8Array | null;
  /** Picks the headers. Default: none. */
  readonly headers?: (record: T) => Readonly<Record<string, string | Uint8Array>>;
  /** How batches are compressed. Default: `'none'`. */
  readonly compression?: 'none' | 'gzip' | 'snappy' | 'lz4';
  /** How much to send at once. As much again is taken meanwhile. Default: 256 KiB. */
  readonly batchBytes?: number;
}

const PICKERS = ['value', 'key', 'headers'] as const;

/**
 * Writes records to a Kafka topic at least once: a checkpoint completes only when all the in-sync
 * replicas have what came before it. Needs the package `@platformatic/kafka`.
 */
export function kafkaSink<T, V = T>(options: KafkaSinkOptions<T, V>): Sink<T> {
  const own = ['topic', 'format', ...PICKERS, 'compression', 'batchBytes'] as const;
  const reader = new OptionReader('kafkaSink', options, [...CONNECTION_OPTIONS, ...own]);
  const settings = connectionSettings('kafkaSink', options, reader);
  const topic = reader.check('topic', options.topic, TOPIC_NAME, isTopic);
  const compression = reader.choice('compression', ['none', 'gzip', 'snappy', 'lz4']);
  const batchBytes = reader.integer('batchBytes', 1, 2 ** 26, 2 ** 18);
  for (const name of PICKERS) {
    const valid = (pick: unknown) => pick === undefined || typeof pick === 'function';
    reader.check(name, undefined, 'a function of the record', valid);
  }
  const encode = encoderOf(options, reader.format<V>('format', lines()));
  return {
    name: `kafka ${topic}`,
    guarantee: 'at-least-once',
    async createWriter(ctx) {
      const client = await loadClient('kafkaSink');
      ctx.signal.throwIfAborted();
      const cluster = new Cluster(client, settings, (code, message) => ctx.warn(code, message));
      ctx.signal.addEventListener('abort', () => cluster.close());
      const producer = new TopicProducer(cluster, topic, compression, ctx.subtaskIndex);
      // Nothing to send, but a wrong address or topic shows before the first record.
      await producer.send([]);
      const outbox = new Outbox<Outgoing>(
        { bytes: batchBytes, count: Infinity },
        (batch) => producer.send(batch),
        (error) => {
          if (!cluster.signal.aborted) ctx.fail(error);
        },
      );
      return {
        write(record, timestamp) {
          const message = encode(record, timestamp);
          return outbox.add(message, sizeOf(message));
        },
        flush: () => outbox.flush(),
        close: () => cluster.close(),
      };
    },
  };
}

function encoderOf<T, V>({ key, value, headers }: KafkaSinkOptions<T, V>, format: Format<V>) {
  return (record: T, timestamp: number | undefined): Outgoing => {
    const picked = value ? value(record) : (record as unknown as V);
    const name = key ? key(record) : null;
    const entries = headers && Object.entries(headers(record));
    // Kafka has no timestamps before 1970, and the end of a global window is no time at all.
    const time = Math.floor(timestamp ?? NaN);
    return {
      key: name === null ? undefined : toBytes(name, 'The key'),
      value: value && picked === null ? null : encodeMessage(format, picked as V),
      headers: new Map(
        entries?.map(([each, data]) => [Buffer.from(each), toBytes(data, `The header "${each}"`)]),
      ),
      timestamp: BigInt(time >= 0 && Number.isSafeInteger(time) ? time : Date.now()),
    };
  };
}

function toBytes(data: unknown, subject: string): Buffer {
  if (data instanceof Uint8Array) return Buffer.from(data);
  if (typeof data === 'string' && !/\p{Cs}/u.test(data)) return Buffer.from(data);
  throw new TidemarkError(
    'UNWRITABLE_RECORD',
    `${subject} of a Kafka message must be a string of whole characters or a Uint8Array, but is ${show(data)}. Convert it, such as with String().`,
    { retryable: false },
  );
}

import type { fetchV13, KafkaRecord, RecordsBatch } from '@platformatic/kafka';
import type { SourceContext } from 'tidemark';
import { MessageReader } from '../../text/messages.ts';
import type { KafkaMessage, SourceSettings } from './options.ts';

// Bits of a batch's attributes.
const LOG_APPEND_TIME = 1 << 3;
const TRANSACTIONAL = 1 << 4;
const CONTROL = 1 << 5;

const ABORT_MARKER = 0;
const BAD_KEY = Symbol('bad key');
const NO_HEADERS = Object.freeze([]);

/** The offset after a batch, even if compaction has taken its last records. */
export const offsetAfter = (batch: RecordsBatch) =>
  batch.firstOffset + BigInt(batch.lastOffsetDelta) + 1n;

/** Leaves out transaction markers and what was aborted. The broker sends both. */
export function committedBatches(fetched: fetchV13.FetchResponsePartition): RecordsBatch[] {
  const upcoming = fetched.abortedTransactions.toSorted((a, b) =>
    Number(b.firstOffset - a.firstOffset),
  );
  const aborting = new Set<bigint>();
  return (fetched.records ?? []).filter((batch) => {
    while (upcoming.length > 0 && upcoming.at(-1)!.firstOffset < offsetAfter(batch)) {
      aborting.add(upcoming.pop()!.producerId);
    }
    if (!(batch.attributes & CONTROL)) {
      return !(batch.attributes & TRANSACTIONAL && aborting.has(batch.producerId));
    }
    // A marker's key is a version and a type.
    if (batch.records[0]?.key?.readInt16BE(2) === ABORT_MARKER) aborting.delete(batch.producerId);
    return false;
  });
}

/** Turns one partition's records into messages. */
export class MessageDecoder<T, K> {
  readonly #keys: MessageReader<K>;
  readonly #values: MessageReader<T>;
  readonly #topic: string;
  readonly #partition: number;
  /** The size up to which a key is plain text, or -1 if `keyFormat` is set. */
  readonly #plainKeyBytes: number;
  #appendTime = false;
  #baseTime = 0;
  #offset = 0n;

  constructor(
    ctx: SourceContext<never>,
    settings: SourceSettings<T, K>,
    topic: string,
    partition: number,
  ) {
    this.#keys = new MessageReader(ctx, { ...settings, format: settings.keyFormat });
    this.#values = new MessageReader(ctx, settings);
    this.#plainKeyBytes = settings.plainKeys ? settings.maxRecordBytes : -1;
    this.#topic = topic;
    this.#partition = partition;
  }

  /** Call it before decoding a batch's records. */
  enter(batch: RecordsBatch): void {
    this.#appendTime = (batch.attributes & LOG_APPEND_TIME) !== 0;
    this.#baseTime = Number(this.#appendTime ? batch.maxTimestamp : batch.firstTimestamp);
  }

  /** Mostly one message; none if the key or value is bad; several if the value holds rows. */
  decode(record: KafkaRecord, offset: bigint): KafkaMessage<T, K>[] {
    this.#offset = offset;
    const key = record.key && this.#decodeKey(record.key);
    if (key === BAD_KEY) return [];
    const values = record.value ? this.#values.decode(record.value, this.#origin) : [null];
    const time = this.#baseTime + (this.#appendTime ? 0 : Number(record.timestampDelta));
    const timestamp = time < 0 ? undefined : time;
    // Copied, so that a header which the job keeps does not keep the whole fetch.
    const headers =
      record.headers.length === 0
        ? NO_HEADERS
        : record.headers.map(([name, data]) => [String(name), data && Buffer.from(data)] as const);
    const topic = this.#topic;
    const partition = this.#partition;
    if (values.length === 1) {
      return [{ key, value: values[0] as T | null, headers, topic, partition, offset, timestamp }];
    }
    return values.map((value) => ({ key, value, headers, topic, partition, offset, timestamp }));
  }

  #decodeKey(bytes: Buffer): K | null | typeof BAD_KEY {
    // A format costs as much for a short key as for its value. Only invalid UTF-8 needs one here.
    if (bytes.length <= this.#plainKeyBytes) {
      const text = bytes.toString();
      if (!text.includes('\uFFFD')) return text as K;
    }
    const [key = null] = this.#keys.decode(bytes, this.#keyOrigin);
    return this.#keys.rejected ? BAD_KEY : key;
  }

  readonly #origin = () => `${this.#topic}[${this.#partition}] offset ${this.#offset}`;
  readonly #keyOrigin = () => `${this.#origin()} (its key, which keyFormat reads)`;
}

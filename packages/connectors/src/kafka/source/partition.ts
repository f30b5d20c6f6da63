import type { RecordsBatch } from '@platformatic/kafka';
import type { SourceSplit } from 'tidemark';
import type { MessageDecoder } from './batches.ts';
import type { KafkaMessage } from './options.ts';
import type { PartitionPosition } from './positions.ts';

/** One fetch's worth of a partition. */
interface Parcel {
  readonly batches: readonly RecordsBatch[];
  /** Where the partition stands once they are emitted. */
  readonly after: PartitionPosition;
}

export interface PartitionSetup<T, K> {
  readonly topic: string;
  readonly index: number;
  readonly from: PartitionPosition;
  readonly split: SourceSplit<KafkaMessage<T, K>, PartitionPosition>;
  readonly decoder: MessageDecoder<T, K>;
}

const atEnd = ({ offset, end }: PartitionPosition) => end !== undefined && offset >= end;

/**
 * A partition between its fetches and its split. Each emits at its own pace, so that one which
 * watermark alignment holds back does not stop the rest.
 */
export class Partition<T = unknown, K = unknown> {
  readonly topic: string;
  readonly index: number;
  readonly id: string;
  /** -1 while there is none; undefined while the topic has no such partition. */
  leader: number | undefined;
  /** Where the next fetch starts. A new object each time that it moves. */
  fetched: PartitionPosition;
  readonly #split: PartitionSetup<T, K>['split'];
  readonly #decoder: MessageDecoder<T, K>;
  readonly #waiting: Parcel[] = [];
  #emitted: PartitionPosition;
  /** The last offset emitted since then, or one below it. A position for each would cost too much. */
  #last: bigint;
  #wake = () => {};

  constructor({ topic, index, from, split, decoder }: PartitionSetup<T, K>) {
    this.topic = topic;
    this.index = index;
    this.id = split.id;
    this.#split = split;
    this.#decoder = decoder;
    this.fetched = this.#emitted = from;
    this.#last = from.offset - 1n;
  }

  /** Whether a bounded read needs no more fetches. */
  get exhausted(): boolean {
    return atEnd(this.fetched);
  }

  /** One parcel is fetched while another is emitted, and no more. */
  get hasRoom(): boolean {
    return this.#waiting.length === 0;
  }

  /** Queues batches, or none to jump. What lies beyond a bounded read's end is dropped. */
  add(batches: readonly RecordsBatch[], after: PartitionPosition): void {
    this.fetched = atEnd(after) ? { ...after, offset: after.end! } : after;
    this.#waiting.push({ batches, after: this.fetched });
    this.#wake();
  }

  /** Tells the split how far it has been emitted, and returns the next offset. */
  storePosition(): bigint {
    this.#split.position = { ...this.#emitted, offset: this.#last + 1n };
    return this.#last + 1n;
  }

  /** Emits what is added, until the end of a bounded read or until `signal` aborts. */
  async emit(signal: AbortSignal, onRoom: () => void): Promise<void> {
    signal.addEventListener('abort', () => this.#wake());
    while (!signal.aborted && !atEnd(this.#emitted)) {
      const parcel = this.#waiting.shift();
      if (parcel) {
        onRoom();
        await this.#emitParcel(parcel, signal);
      } else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    if (signal.aborted) return;
    this.storePosition();
    this.#split.finish();
  }

  async #emitParcel({ batches, after }: Parcel, signal: AbortSignal): Promise<void> {
    const split = this.#split;
    // Another partition may have used up the room in the meantime.
    let more = false;
    for (const batch of batches) {
      // A fetch brings whole batches, whatever offset it asks for.
      const from = Number(this.#last + 1n - batch.firstOffset);
      const to = Number(after.offset - batch.firstOffset);
      this.#decoder.enter(batch);
      for (const record of batch.records) {
        if (record.offsetDelta < from || record.offsetDelta >= to) continue;
        if (!more) {
          await split.ready();
          if (signal.aborted) return;
          more = true;
        }
        const offset = batch.firstOffset + BigInt(record.offsetDelta);
        const messages = this.#decoder.decode(record, offset);
        this.#last = offset;
        for (const message of messages) {
          const { timestamp } = message;
          const room =
            timestamp === undefined
              ? split.collect(message)
              : split.collectWithTimestamp(message, timestamp);
          more &&= room;
        }
      }
    }
    this.#emitted = after;
    this.#last = after.offset - 1n;
  }
}

import { keyGroupOf, subtaskOfGroup } from '../../keys/key-groups.ts';
import type { Key, KeySelector } from '../../keys/key.ts';
import type { Blame } from '../../operators/callbacks.ts';
import type { Emit, Receiver } from '../../operators/operator.ts';
import type { PreAggregator, Restored } from '../../operators/window/fast/pre-sum.ts';
import type { TaskSettings } from '../deployment.ts';
import { WATERMARK, type ChannelAddress, type Message, type Network } from '../network.ts';
import { targetsOf, type PlannedEdge } from '../plan.ts';
import type { Mailbox } from './mailbox.ts';

/**
 * The sending end of a channel. A call cannot be suspended halfway, so sending always succeeds, and
 * a channel that is out of credit stops the task from taking further input.
 */
class Outbox {
  readonly #writer: EdgeWriter;
  readonly #mailbox: Mailbox;
  readonly #batchSize: number;
  readonly #transmit: (message: Message) => void;
  #values: unknown[] = [];
  #stamps: (number | undefined)[] = [];
  #watermark = -Infinity;
  #credits: number;

  constructor(
    writer: EdgeWriter,
    address: ChannelAddress,
    mailbox: Mailbox,
    network: Network,
    batchSize: number,
  ) {
    this.#writer = writer;
    this.#mailbox = mailbox;
    this.#batchSize = batchSize;
    this.#credits = network.credits;
    this.#transmit = network.connectSender(address, () => {
      if (++this.#credits === 1) mailbox.block(false);
    });
  }

  push(value: unknown, timestamp: number | undefined): void {
    if (this.#watermark !== this.#writer.latest) this.#catchUp();
    this.#stamps.push(timestamp);
    const size = this.#values.push(value);
    if (size >= this.#batchSize) this.flush();
    else if (size === 1) this.#mailbox.wake();
  }

  /** Queues the latest watermark now, so that the next one cannot take its place. */
  pushWatermark(): void {
    this.#catchUp();
    if (this.#values.length >= this.#batchSize) this.flush();
  }

  flush(): void {
    if (this.#watermark !== this.#writer.latest) this.#catchUp();
    if (this.#values.length === 0) return;
    const { absorbed } = this.#writer;
    const batch = { kind: 'batch', values: this.#values, stamps: this.#stamps, absorbed } as const;
    this.#writer.absorbed = 0;
    this.#values = [];
    this.#stamps = [];
    this.send(batch);
  }

  send(message: Message): void {
    if (--this.#credits === 0) this.#mailbox.block(true);
    this.#transmit(message);
  }

  /** A parallel edge's channel gets a watermark only before its next record or flush, which spares it the rest. */
  #catchUp(): void {
    this.#values.push(WATERMARK);
    this.#stamps.push((this.#watermark = this.#writer.latest));
  }
}

const keyedKernel =
  (
    keyOf: KeySelector<unknown>,
    groupOf: (key: Key, groups: number) => number,
    byGroup: readonly Outbox[],
    blame: Blame,
  ): Emit =>
  (value, timestamp) => {
    let group;
    try {
      group = groupOf(keyOf(value), byGroup.length);
    } catch (thrown) {
      throw blame(thrown, value);
    }
    byGroup[group]!.push(value, timestamp);
  };

/** Deals one subtask's output out to the channels of an edge. */
export class EdgeWriter implements Receiver {
  readonly collect: Emit;
  /** The latest watermark. */
  latest = -Infinity;
  /** How many records have been merged away since the last batch. */
  absorbed = 0;
  readonly #merger: PreAggregator | undefined;
  readonly #outboxes: Outbox[];
  #markers = 0;
  /** The channel of an edge that has no other. It gets every watermark, as in Flink. */
  readonly #sole: Outbox | undefined;
  readonly #mailbox: Mailbox;

  /** `blame` is for a key selector that fails. `restored` is what the consumer starts from. */
  constructor(
    edge: PlannedEdge,
    from: number,
    mailbox: Mailbox,
    network: Network,
    settings: TaskSettings,
    restored: Restored,
    blame: Blame,
  ) {
    this.#mailbox = mailbox;
    const outboxes = (this.#outboxes = targetsOf(edge, from).map(
      (to) => new Outbox(this, { edge, from, to }, mailbox, network, settings.batchSize),
    ));
    const { partitioning } = edge;
    const count = outboxes.length;
    this.#sole = count === 1 && edge.from.parallelism === 1 ? outboxes[0] : undefined;
    let turn = from % count;
    if (count === 1 || partitioning.kind === 'forward') {
      const outbox = outboxes[turn]!;
      this.collect = (value, timestamp) => outbox.push(value, timestamp);
    } else if (partitioning.kind === 'key') {
      const { keyGroups } = settings;
      const byGroup = Array.from(
        { length: keyGroups },
        (_, group) => outboxes[subtaskOfGroup(group, keyGroups, count)]!,
      );
      const keyOf = partitioning.keyOf as KeySelector<unknown>;
      this.collect = settings.specialize(keyedKernel)(keyOf, keyGroupOf, byGroup, blame);
    } else if (partitioning.kind === 'rebalance') {
      this.collect = (value, timestamp) => {
        outboxes[turn]!.push(value, timestamp);
        turn = (turn + 1) % count;
      };
    } else {
      this.collect = (value, timestamp) => {
        for (const outbox of outboxes) outbox.push(value, timestamp);
      };
    }
    if (settings.preAggregate && count > 1) {
      const absorb = (records: number) => (this.absorbed += records);
      this.#merger = edge.to.node.preAggregation?.(
        this.collect,
        absorb,
        () => mailbox.wake(),
        settings.specialize,
        restored,
      );
      this.collect = this.#merger?.collect ?? this.collect;
    }
  }

  readonly watermark = (watermark: number): void => {
    if (watermark <= this.latest) return;
    this.#merger?.advance(watermark);
    this.latest = watermark;
    this.#sole?.pushWatermark();
    this.#mailbox.wake();
  };

  readonly status = (idle: boolean): void => {
    this.#merger?.retire();
    this.send({ kind: 'status', idle });
  };

  readonly end = (): void => this.send({ kind: 'end' });

  /** Sends a latency marker on one channel, each in turn, so that markers do not multiply. */
  markLatency(sentAt: number): void {
    const outbox = this.#outboxes[this.#markers++ % this.#outboxes.length]!;
    outbox.flush();
    outbox.send({ kind: 'latency', sentAt });
  }

  /** Sends a message on every channel, after all that came before it. */
  send(message: Message): void {
    this.#merger?.flush();
    for (const outbox of this.#outboxes) {
      outbox.flush();
      outbox.send(message);
    }
  }

  flush(): void {
    // In a microtask, so that a source that is being resumed has its turn first.
    if (this.#merger && !this.#mailbox.blocked && this.#merger.pause())
      queueMicrotask(() => this.#mailbox.wake());
    for (const outbox of this.#outboxes) outbox.flush();
  }
}

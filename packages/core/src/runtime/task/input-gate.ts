import { Fifo } from '../../collections/fifo.ts';
import type { Barrier, Emit, Pace, Receiver } from '../../operators/operator.ts';
import type { Specialize } from '../../operators/specialize.ts';
import { ChannelCombiner, type CombinerState } from '../../time/watermark-combiners.ts';
import { WATERMARK, type Batch, type Message, type Network } from '../network.ts';
import { sendersOf, type PlannedEdge, type PlannedOperator } from '../plan.ts';
import type { Mailbox } from './mailbox.ts';

/** The receiving end of a channel. */
export interface Channel {
  readonly edge: PlannedEdge;
  readonly from: number;
  /** Its position among the channels of its input. */
  readonly position: number;
  readonly queue: Fifo<{ readonly message: Message; readonly arrival: number }>;
  readonly credit: () => void;
  /** How much of the first batch in the queue has been delivered. */
  cursor: number;
  /** Whether it has delivered the barrier that is being aligned, and so must wait. */
  atBarrier: boolean;
}

/** Takes what concerns the whole task, and not its first operator. */
export interface GateListener {
  /** The barrier has come on every channel. */
  barrier(barrier: Barrier): void;
  latency(sentAt: number): void;
}

interface Input {
  readonly receiver: Receiver;
  readonly combiner: ChannelCombiner;
  readonly deliver: ReturnType<typeof deliverKernel>;
  openChannels: number;
}

/** Delivers a batch from `start` on, while the budget lasts. Returns how far it came. */
const deliverKernel =
  (next: Emit, combiner: ChannelCombiner, marker: symbol, pace: Pace, tally: { count: number }) =>
  ({ values, stamps }: Batch, start: number, channel: number) => {
    let i = start;
    let watermarks = 0;
    do {
      const value = values[i];
      if (value !== marker) next(value, stamps[i]);
      else {
        watermarks++;
        combiner.watermark(channel, stamps[i]!);
      }
    } while (++i < values.length && --pace.budget > 0);
    tally.count += i - start - watermarks;
    return i;
  };

/**
 * Feeds a task from its channels, oldest message first. It combines their watermarks, and aligns
 * barriers: a channel that has delivered one waits until all have.
 */
export class InputGate {
  readonly channels: Channel[] = [];
  /** How many records it has delivered. */
  readonly delivered = { count: 0 };
  readonly #mailbox: Mailbox;
  readonly #listener: GateListener;
  readonly #paused: boolean[] = [];
  #inputs: Input[] = [];
  #arrivals = 0;
  #aligned = 0;
  #discarding = false;
  /** Whether one message of a paused input may pass. */
  #admitting = false;

  constructor(
    head: PlannedOperator,
    to: number,
    mailbox: Mailbox,
    network: Network,
    listener: GateListener,
  ) {
    this.#mailbox = mailbox;
    this.#listener = listener;
    for (const edge of head.incoming) {
      for (const from of sendersOf(edge, to)) {
        const queue: Channel['queue'] = new Fifo();
        const credit = network.connectReceiver({ edge, from, to }, (message) => {
          queue.push({ message, arrival: this.#arrivals++ });
          mailbox.wake();
        });
        const position = this.#channelCount(edge.input);
        this.channels.push({ edge, from, position, queue, credit, cursor: 0, atBarrier: false });
      }
    }
  }

  /** Attaches the head operator's inputs. `restored` is used if the channels are as they were. */
  connect(
    receivers: readonly Receiver[],
    specialize: Specialize,
    restored: readonly CombinerState[] | undefined,
  ): void {
    this.#inputs = receivers.map((receiver, input) => {
      const openChannels = this.#channelCount(input);
      const combiner = new ChannelCombiner(openChannels, receiver);
      if (restored?.[input]?.inputs.length === openChannels)
        combiner.state = structuredClone(restored[input]);
      const deliver = specialize(deliverKernel)(
        receiver.collect,
        combiner,
        WATERMARK,
        this.#mailbox,
        this.delivered,
      );
      return { receiver, combiner, deliver, openChannels };
    });
  }

  /** The event time of each input's channels. */
  get times(): CombinerState[] {
    return this.#inputs.map(({ combiner }) => combiner.state);
  }

  setPaused(input: number, paused: boolean): void {
    if (paused === this.isPaused(input)) return;
    this.#paused[input] = paused;
    if (paused) this.#mailbox.budget = 0;
    else this.#mailbox.wake();
  }

  isPaused(input: number): boolean {
    return this.#paused[input] ?? false;
  }

  /** Lets one message of a paused input pass, where it stands in the way of the other input's. */
  admitPaused(): void {
    this.#admitting = true;
    this.#mailbox.wake();
  }

  /** From now on, only barriers are delivered. */
  discard(): void {
    this.#discarding = true;
    this.#mailbox.budget = 0;
    this.#mailbox.wake();
  }

  pump(): void {
    for (let channel = this.#next(); channel !== undefined; channel = this.#next()) {
      const { message } = channel.queue.peek()!;
      if (message.kind !== 'barrier' && !this.#discarding) {
        if (!this.#mailbox.check()) return this.#mailbox.wake();
        if (!this.#deliver(channel, message)) continue;
      }
      channel.cursor = 0;
      channel.queue.shift();
      if (this.#paused[channel.edge.input]) this.#admitting = false;
      channel.credit();
      if (message.kind === 'barrier') this.#align(channel, message.barrier);
    }
  }

  /** The channel with the oldest message that may be delivered now. */
  #next(): Channel | undefined {
    let oldest: Channel | undefined;
    let arrival = Infinity;
    for (const channel of this.channels) {
      const first = channel.queue.peek();
      if (first === undefined || first.arrival > arrival || channel.atBarrier) continue;
      const held =
        this.#mailbox.blocked ||
        (this.#paused[channel.edge.input] && this.#aligned === 0 && !this.#admitting);
      if (held && first.message.kind !== 'barrier' && !this.#discarding) continue;
      oldest = channel;
      arrival = first.arrival;
    }
    return oldest;
  }

  /** Returns whether all of the message was delivered. */
  #deliver(channel: Channel, message: Message): boolean {
    const input = this.#inputs[channel.edge.input]!;
    if (message.kind === 'batch') {
      if (channel.cursor === 0) this.delivered.count += message.absorbed ?? 0;
      channel.cursor = input.deliver(message, channel.cursor, channel.position);
      return channel.cursor === message.values.length;
    }
    if (message.kind === 'status') input.combiner.status(channel.position, message.idle);
    else if (message.kind === 'latency') this.#listener.latency(message.sentAt);
    else if (--input.openChannels === 0) input.receiver.end();
    return true;
  }

  #align(channel: Channel, barrier: Barrier): void {
    channel.atBarrier = true;
    if (++this.#aligned < this.channels.length) return;
    this.#aligned = 0;
    for (const each of this.channels) each.atBarrier = false;
    this.#listener.barrier(barrier);
  }

  #channelCount(input: number): number {
    return this.channels.filter(({ edge }) => edge.input === input).length;
  }
}

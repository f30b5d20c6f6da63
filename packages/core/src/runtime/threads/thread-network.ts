import type { MessagePort } from 'node:worker_threads';
import { explainUnencodable } from '../../codec/codec.ts';
import type { TidemarkError } from '../../errors/error.ts';
import { operatorError } from '../../errors/operator-error.ts';
import {
  channelKey,
  LocalNetwork,
  type Batch,
  type ChannelAddress,
  type Message,
  type Network,
} from '../network.ts';
import type { Layout } from './layout.ts';
import { packBatch, unpackBatch, type PackedBatch } from './packed-batch.ts';

/** A message of a channel or, without one, a credit that goes the other way. */
interface Envelope {
  readonly channel: string;
  readonly message?: Exclude<Message, Batch> | PackedBatch;
}

/** One port to each other thread, by its number. */
export type Ports = readonly (MessagePort | undefined)[];

/**
 * The channels of one thread. Those that end on it are handed over as they are. The others share a
 * port with all channels to the same thread, and cannot hold each other up there, since a port
 * delivers at once and the credits bound what each channel has under way.
 */
export class ThreadNetwork implements Network {
  readonly #thread: number;
  readonly #layout: Layout;
  readonly #ports: Ports;
  readonly #failed: (error: TidemarkError) => void;
  readonly #local = new LocalNetwork();
  readonly #senders = new Map<string, () => void>();
  readonly #receivers = new Map<string, (message: Message) => void>();

  constructor(
    thread: number,
    layout: Layout,
    ports: Ports,
    failed: (error: TidemarkError) => void,
  ) {
    this.#thread = thread;
    this.#layout = layout;
    this.#ports = ports;
    this.#failed = failed;
    for (const port of ports) port?.on('message', (envelope: Envelope) => this.#receive(envelope));
  }

  connectSender(address: ChannelAddress, onCredit: () => void): (message: Message) => void {
    const target = this.#layout(address.edge.to, address.to);
    if (target === this.#thread) return this.#local.connectSender(address, onCredit);
    const port = this.#ports[target]!;
    const channel = channelKey(address);
    this.#senders.set(channel, onCredit);
    const refuse = (cause: unknown, record: unknown) => {
      const explained = explainUnencodable(
        cause,
        'A record on its way to another thread',
        'Map it to plain data first.',
      );
      const error = operatorError(address.edge.from.node, explained, { record });
      this.#failed(error);
      throw error;
    };
    let capacity = 256;
    return (message) => {
      if (message.kind !== 'batch')
        return port.postMessage({ channel, message } satisfies Envelope);
      const packed = packBatch(message, capacity, refuse);
      capacity = 256 + Math.ceil(1.25 * packed.bytes.length);
      const buffers = [packed.bytes.buffer, packed.marks.buffer, packed.times.buffer];
      port.postMessage({ channel, message: packed } satisfies Envelope, buffers);
    };
  }

  connectReceiver(address: ChannelAddress, onMessage: (message: Message) => void): () => void {
    const origin = this.#layout(address.edge.from, address.from);
    if (origin === this.#thread) return this.#local.connectReceiver(address, onMessage);
    const channel = channelKey(address);
    this.#receivers.set(channel, onMessage);
    return () => this.#ports[origin]!.postMessage({ channel } satisfies Envelope);
  }

  close(): void {
    for (const port of this.#ports) port?.close();
  }

  #receive({ channel, message }: Envelope): void {
    if (message === undefined) this.#senders.get(channel)!();
    else this.#receivers.get(channel)!(message.kind === 'packed' ? unpackBatch(message) : message);
  }
}

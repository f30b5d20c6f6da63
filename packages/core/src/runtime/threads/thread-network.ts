import type { MessagePort } from 'node:worker_threads';
import type { TidemarkError } from '../../errors/error.ts';
import { copyKernels } from '../../operators/specialize.ts';
import {
  channelKey,
  LocalNetwork,
  type Batch,
  type ChannelAddress,
  type Message,
  type Network,
} from '../network.ts';
import type { Layout } from './layout.ts';
import { createPacker, createUnpacker, refusalOn } from './packed-batch.ts';

/** A message of a channel or, without one, a credit that goes the other way. */
interface Envelope {
  readonly channel: string;
  readonly message?: Exclude<Message, Batch> | Uint8Array;
}

/** One port to each other thread, by its number. */
export type Ports = readonly (MessagePort | undefined)[];

/**
 * The channels of one thread. Those that end on it are handed over as they are. The others share a
 * port with all channels to the same thread, and cannot hold each other up there, since a port
 * delivers at once and the credits bound what each channel has under way.
 */
export class ThreadNetwork implements Network {
  /** Enough for a sender to go on while the receiving thread is in the middle of a slice. */
  readonly credits = 16;
  readonly #thread: number;
  readonly #layout: Layout;
  readonly #ports: Ports;
  readonly #failed: (error: TidemarkError) => void;
  readonly #local = new LocalNetwork();
  readonly #senders = new Map<string, () => void>();
  readonly #receivers = new Map<string, (message: NonNullable<Envelope['message']>) => void>();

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
    const pack = createPacker(copyKernels, refusalOn(address.edge, 'thread', this.#failed));
    return (message) => {
      if (message.kind !== 'batch')
        return port.postMessage({ channel, message } satisfies Envelope);
      const packed = pack(message);
      port.postMessage({ channel, message: packed } satisfies Envelope, [packed.buffer]);
    };
  }

  connectReceiver(address: ChannelAddress, onMessage: (message: Message) => void): () => void {
    const origin = this.#layout(address.edge.from, address.from);
    if (origin === this.#thread) return this.#local.connectReceiver(address, onMessage);
    const channel = channelKey(address);
    const unpack = createUnpacker(copyKernels);
    this.#receivers.set(channel, (message) =>
      onMessage(message instanceof Uint8Array ? unpack(message) : message),
    );
    return () => this.#ports[origin]!.postMessage({ channel } satisfies Envelope);
  }

  close(): void {
    for (const port of this.#ports) port?.close();
  }

  #receive({ channel, message }: Envelope): void {
    if (message === undefined) this.#senders.get(channel)!();
    else this.#receivers.get(channel)!(message);
  }
}

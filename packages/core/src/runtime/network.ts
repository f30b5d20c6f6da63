/** Channels: ordered, credit-based links from one subtask to another. */
import type { Barrier } from '../operators/operator.ts';
import type { PlannedEdge } from './plan.ts';

/** Stands in a batch where a record would, with the watermark in the place of its timestamp. */
export const WATERMARK = Symbol('watermark');

/** Records and watermarks, in order. The receiver may keep the arrays. */
export interface Batch {
  readonly kind: 'batch';
  readonly values: unknown[];
  readonly stamps: (number | undefined)[];
  /** How many records were merged away before the exchange. They count as received. */
  readonly absorbed?: number | undefined;
}

/** After `end`, only barriers and latency markers follow: a finished task takes part in checkpoints until the job ends. */
export type Message =
  | Batch
  | { readonly kind: 'status'; readonly idle: boolean }
  | { readonly kind: 'barrier'; readonly barrier: Barrier }
  | { readonly kind: 'latency'; readonly sentAt: number }
  | { readonly kind: 'end' };

/** One channel of an edge. */
export interface ChannelAddress {
  readonly edge: PlannedEdge;
  readonly from: number;
  readonly to: number;
}

export function channelKey({ edge, from, to }: ChannelAddress): string {
  return `${edge.index}:${from}:${to}`;
}

/** Carries messages one way and credits the other. Both ends connect before anything is sent. */
export interface Network {
  /** How many messages a channel holds before its sender feels backpressure. */
  readonly credits: number;
  /** Returns the function that sends. `onCredit` is called once for each message that was consumed. */
  connectSender(address: ChannelAddress, onCredit: () => void): (message: Message) => void;
  /** Returns the function to call when a message has been consumed. */
  connectReceiver(address: ChannelAddress, onMessage: (message: Message) => void): () => void;
}

/** Channels within one thread. Records are handed over as they are. */
export class LocalNetwork implements Network {
  readonly credits = 4;
  readonly #links = new Map<
    string,
    { onCredit?: () => void; onMessage?: (message: Message) => void }
  >();

  connectSender(address: ChannelAddress, onCredit: () => void): (message: Message) => void {
    const link = Object.assign(this.#link(address), { onCredit });
    return (message) => link.onMessage!(message);
  }

  connectReceiver(address: ChannelAddress, onMessage: (message: Message) => void): () => void {
    const link = Object.assign(this.#link(address), { onMessage });
    return () => link.onCredit!();
  }

  #link(address: ChannelAddress) {
    const key = channelKey(address);
    if (!this.#links.has(key)) this.#links.set(key, {});
    return this.#links.get(key)!;
  }
}

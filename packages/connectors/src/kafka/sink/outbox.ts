import { setImmediate } from 'node:timers/promises';
import type { Outgoing } from './topic-producer.ts';

/** The most that Kafka's framing adds to a message, or to a header. */
const OVERHEAD = 32;

function sizeOf({ key, value, headers }: Outgoing): number {
  let size = OVERHEAD + (key?.length ?? 0) + (value?.length ?? 0);
  for (const [name, data] of headers) size += OVERHEAD + name.length + data.length;
  return size;
}

/** Gathers messages while the last batch is under way. One at a time, so retries keep the order. */
export class Outbox {
  readonly #limit: number;
  readonly #send: (batch: Outgoing[]) => Promise<void>;
  readonly #fail: (error: unknown) => void;
  /** The batch that is being filled, if its turn has not come yet. */
  #open: { readonly messages: Outgoing[]; bytes: number } | undefined;
  /** Settles when every batch so far is acknowledged. After a failure, no later one is sent. */
  #sent = Promise.resolve();

  constructor(
    limit: number,
    send: (batch: Outgoing[]) => Promise<void>,
    fail: (error: unknown) => void,
  ) {
    this.#limit = limit;
    this.#send = send;
    this.#fail = fail;
  }

  /** Returns a promise, to wait for before the next call, when a full batch awaits its turn. */
  add(message: Outgoing): Promise<void> | undefined {
    const bytes = sizeOf(message);
    const open = this.#open;
    if (open && open.bytes + bytes <= this.#limit) {
      open.messages.push(message);
      open.bytes += bytes;
      return undefined;
    }
    const earlier = this.#sent;
    const batch = (this.#open = { messages: [message], bytes });
    this.#sent = earlier.then(async () => {
      // Lets the records that are ready now join.
      await setImmediate();
      if (this.#open === batch) this.#open = undefined;
      await this.#send(batch.messages);
    });
    this.#sent.catch(this.#fail);
    return open && earlier;
  }

  flush(): Promise<void> {
    return this.#sent;
  }
}

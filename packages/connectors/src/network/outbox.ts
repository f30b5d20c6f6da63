import { setImmediate } from 'node:timers/promises';

interface Batch<M> {
  readonly messages: M[];
  bytes: number;
  /** Settles when the batches before it are acknowledged. */
  readonly turn: Promise<void>;
}

/** The most that a batch holds. A larger message goes alone. */
export interface BatchLimits {
  readonly bytes: number;
  readonly count: number;
}

/** Gathers messages while the last batch is under way. One at a time, so retries keep the order. */
export class Outbox<M> {
  readonly #limits: BatchLimits;
  readonly #send: (batch: M[]) => Promise<void>;
  readonly #fail: (error: unknown) => void;
  /** The batch that is being filled, if its turn has not come yet. */
  #open: Batch<M> | undefined;
  /** Settles when every batch so far is acknowledged. After a failure, no later one is sent. */
  #sent = Promise.resolve();

  constructor(
    limits: BatchLimits,
    send: (batch: M[]) => Promise<void>,
    fail: (error: unknown) => void,
  ) {
    this.#limits = limits;
    this.#send = send;
    this.#fail = fail;
  }

  /** Returns a promise, to wait for before the next call, when a full batch awaits its turn. */
  add(message: M, bytes: number): Promise<void> | undefined {
    const open = this.#open;
    const limits = this.#limits;
    if (open && open.bytes + bytes <= limits.bytes && open.messages.length < limits.count) {
      open.messages.push(message);
      open.bytes += bytes;
      return undefined;
    }
    const batch = (this.#open = { messages: [message], bytes, turn: this.#sent });
    this.#sent = batch.turn.then(async () => {
      // Lets the records that are ready now join.
      if (this.#open === batch) await setImmediate();
      if (this.#open === batch) this.#open = undefined;
      await this.#send(batch.messages);
    });
    this.#sent.catch(this.#fail);
    return open?.turn;
  }

  flush(): Promise<void> {
    return this.#sent;
  }
}

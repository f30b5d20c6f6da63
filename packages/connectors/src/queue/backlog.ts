import { TidemarkError } from 'tidemark';
import { Entry, type QueueReceipt } from './entry.ts';
import { Line } from './line.ts';

export const OVERFLOWS = ['wait', 'fail', 'drop-oldest', 'drop-newest'] as const;

export interface Limits {
  readonly capacity: number;
  readonly overflow: (typeof OVERFLOWS)[number];
  readonly maxWaiting: number;
}

interface WaitingPush<T> {
  readonly entry: Entry<T>;
  resolve(receipt: QueueReceipt): void;
  reject(error: unknown): void;
}

/** The producers' side of a queue: the items that the job has yet to read, and pushes that wait. */
export class Backlog<T> {
  dropped = 0;
  /** Called when there is an item to read, one was dropped, or the queue has closed. */
  onChange = () => {};
  readonly #limits: Limits;
  readonly #entries = new Line<Entry<T>>();
  readonly #waiting = new Line<WaitingPush<T>>();
  #refusal: TidemarkError | undefined;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  get size(): number {
    return this.#entries.size;
  }

  get closed(): boolean {
    return this.#refusal !== undefined;
  }

  push(item: T): Promise<QueueReceipt> {
    if (this.#refusal) return Promise.reject(this.#refusal);
    const { capacity, overflow, maxWaiting } = this.#limits;
    const entry = new Entry(item);
    if (this.size < capacity) this.#entries.push(entry);
    else if (overflow === 'fail') {
      return this.#overflow(". Push again later, raise capacity, or choose overflow: 'wait'.");
    } else if (overflow !== 'wait') {
      this.dropped++;
      if (overflow === 'drop-oldest') this.#entries.push(entry);
      (overflow === 'drop-oldest' ? this.#entries.shift()! : entry).settle(false);
    } else if (this.#waiting.size < maxWaiting) {
      return new Promise((resolve, reject) => this.#waiting.push({ entry, resolve, reject }));
    } else {
      return this.#overflow(`, and ${maxWaiting} pushes wait. Await each, or raise maxWaiting.`);
    }
    this.onChange();
    return Promise.resolve(entry);
  }

  /** The oldest entry. The oldest waiting push gets its place. */
  take(): Entry<T> | undefined {
    const entry = this.#entries.shift();
    const next = this.size < this.#limits.capacity ? this.#waiting.shift() : undefined;
    if (next) {
      this.#entries.push(next.entry);
      next.resolve(next.entry);
    }
    return entry;
  }

  /** Refuses further pushes. Those that wait came first, and still get in. */
  close(): void {
    this.#refusal ??= closed('The queue has been closed. Push only before calling close().');
    this.onChange();
  }

  /** Refuses further pushes, and those that wait. */
  shut(how: string, cause?: unknown): void {
    const refusal = closed(`The queue's job ${how}. A new job needs a new queue.`, cause);
    this.#refusal = refusal;
    for (const push of this.#waiting.clear()) push.reject(refusal);
  }

  #overflow(rest: string): Promise<never> {
    const message = `The queue is full at ${this.#limits.capacity} items${rest}`;
    return Promise.reject(new TidemarkError('BUFFER_OVERFLOW', message));
  }
}

function closed(message: string, cause?: unknown): TidemarkError {
  const options = { retryable: false, ...(cause !== undefined && { cause }) };
  return new TidemarkError('QUEUE_CLOSED', message, options);
}

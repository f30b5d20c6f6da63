/** What became of a pushed item. */
export interface QueueReceipt {
  /**
   * True once a completed checkpoint covers the item; in a job without checkpoints, once a savepoint
   * does, or the job has finished or stopped.
   * False if that will never be: the item was dropped, or the job failed or
   * was cancelled first. Never rejects.
   */
  readonly checkpointed: Promise<boolean>;
}

type Outcome = boolean | Promise<boolean>;

/** An item and its receipt. The promise is made only for a producer that asks. */
export class Entry<T> implements QueueReceipt {
  readonly #item: T;
  #outcome: Outcome | undefined;
  #promise: Promise<boolean> | undefined;
  #resolve: ((outcome: Outcome) => void) | undefined;

  constructor(item: T) {
    this.#item = item;
  }

  get item(): T {
    return this.#item;
  }

  get checkpointed(): Promise<boolean> {
    return (this.#promise ??= new Promise((resolve) => {
      if (this.#outcome === undefined) this.#resolve = resolve;
      else resolve(this.#outcome);
    }));
  }

  settle(outcome: Outcome): void {
    this.#outcome = outcome;
    this.#resolve?.(outcome);
  }
}

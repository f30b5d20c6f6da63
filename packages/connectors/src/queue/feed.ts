import { randomUUID } from 'node:crypto';
import { TidemarkError, type SourceContext } from 'tidemark';
import type { Backlog } from './backlog.ts';
import type { Entry } from './entry.ts';

/** How many items of which queue the job has read. Part of the stored format. */
export interface QueuePosition {
  readonly queue: string;
  readonly read: number;
}

type Context<T> = SourceContext<T, QueuePosition>;

interface Fate {
  readonly promise: Promise<boolean>;
  settle(covered: boolean): void;
}

/** The job's side of a queue: emits the backlog, and keeps each item until a checkpoint covers it. */
export class Feed<T> {
  /** A checkpoint of another process counts the items of another queue. */
  readonly #id = randomUUID();
  readonly #backlog: Backlog<T>;
  readonly #mostKept: number;
  /** The items after the first `#covered`. After a restart, the job has read only some of them. */
  readonly #kept: Entry<T>[] = [];
  #covered = 0;
  #read = 0;
  /** Without checkpoints nothing is kept, and the items between two savepoints share one fate. */
  #fate: Fate | undefined;
  readonly #undecided = new Set<Fate>();
  #signal: AbortSignal | undefined;
  #over = false;
  #wake = () => {};

  constructor(backlog: Backlog<T>, mostKept: number) {
    this.#backlog = backlog;
    this.#mostKept = mostKept;
  }

  async run(ctx: Context<T>): Promise<void> {
    this.#attach(ctx);
    const backlog = this.#backlog;
    let heldAt = 0;
    await ctx.ready();
    while (!ctx.signal.aborted) {
      if (this.#exhausted && backlog.closed) return;
      const held = this.#read - this.#covered >= this.#mostKept;
      // Once for each hold, and not for each push that wakes the loop.
      if (held && heldAt !== this.#read) {
        heldAt = this.#read;
        ctx.requestCheckpoint();
      }
      if (this.#exhausted || held) {
        await new Promise<void>((resolve) => (this.#wake = resolve));
        await ctx.ready();
      } else if (!this.#emit(ctx)) await ctx.ready();
    }
  }

  /** Settles whatever still waits. */
  jobEnded(failure: unknown): void {
    // A second job was refused, and the first goes on.
    if (this.#signal?.aborted === false) return;
    this.#over = true;
    this.#backlog.shut(failure === undefined ? 'has ended' : 'has failed', failure);
    for (const fate of this.#undecided) fate.settle(false);
    for (const entry of this.#kept.splice(0)) entry.settle(false);
    while (this.#backlog.size > 0) this.#backlog.take()!.settle(false);
  }

  get #exhausted(): boolean {
    return this.#read - this.#covered >= this.#kept.length && this.#backlog.size === 0;
  }

  #attach(ctx: Context<T>): void {
    if (this.#over || this.#signal?.aborted === false) {
      const message =
        'A queue feeds one job, through one addSource, and this one is taken. Make another queue, or use the same stream twice.';
      throw new TidemarkError('QUEUE_IN_USE', message, { retryable: false });
    }
    this.#signal = ctx.signal;
    this.#rewind(ctx);
    let reported = 0;
    this.#backlog.onChange = () => {
      if (reported === 0 && !ctx.signal.aborted && (reported = this.#backlog.dropped) > 0) {
        ctx.warn('RECORDS_DROPPED', 'The queue is full, so items are being dropped.');
      }
      this.#wake();
    };
    this.#backlog.onChange();
    ctx.signal.addEventListener('abort', () => this.#wake());
    ctx.onStop(() => {
      // What a push has got in is the job's to process; what still waits is not.
      this.#backlog.shut('is stopping');
      while (!this.#exhausted && !ctx.signal.aborted) this.#emit(ctx);
    });
    ctx.onCheckpoint(() => {
      const [read, fate] = [this.#read, this.#fate];
      ctx.position = { queue: this.#id, read };
      if (!fate) return () => this.#release(read);
      this.#fate = this.#newFate();
      return () => fate.settle(true);
    });
  }

  #rewind(ctx: Context<T>): void {
    const restored = ctx.position?.queue === this.#id ? ctx.position.read : 0;
    if (restored < this.#covered) {
      const message = `The job went back to an earlier checkpoint than the latest, and the queue no longer has the ${this.#covered - restored} items in between.`;
      ctx.warn('RECORDS_DROPPED', message);
    }
    // The failure may have come between a checkpoint and the news of it.
    this.#release(restored);
    this.#read = this.#covered;
    for (const fate of this.#undecided) fate.settle(false);
    if (!ctx.checkpointing) this.#fate = this.#newFate();
  }

  #newFate(): Fate {
    let resolve!: (covered: boolean) => void;
    const fate: Fate = {
      promise: new Promise((each) => (resolve = each)),
      settle: (covered) => {
        this.#undecided.delete(fate);
        resolve(covered);
      },
    };
    this.#undecided.add(fate);
    return fate;
  }

  #emit(ctx: Context<T>): boolean {
    if (this.#fate) {
      const entry = this.#backlog.take()!;
      entry.settle(this.#fate.promise);
      return ctx.collect(entry.item);
    }
    const index = this.#read++ - this.#covered;
    if (index === this.#kept.length) this.#kept.push(this.#backlog.take()!);
    return ctx.collect(this.#kept[index]!.item);
  }

  #release(read: number): void {
    if (read <= this.#covered) return;
    for (const entry of this.#kept.splice(0, read - this.#covered)) entry.settle(true);
    this.#covered = read;
    this.#wake();
  }
}

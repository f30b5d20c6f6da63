import { Fifo } from '../../collections/fifo.ts';

/** Items that may overtake each other. */
interface Group<T> {
  unfinished: number;
  readonly finished: T[];
}

/**
 * Holds items until they have finished and it is their turn. They leave group by group, and within
 * a group in the order in which they finished. An item that keeps its place is a group of its own.
 */
export class CompletionQueue<T> {
  readonly #groups = new Fifo<Group<T>>();
  readonly #groupOf = new Map<T, Group<T>>();
  /** The last group, if more items may join it. */
  #open: Group<T> | undefined;

  get size(): number {
    return this.#groupOf.size;
  }

  /** In the order in which they were added. */
  items(): Iterable<T> {
    return this.#groupOf.keys();
  }

  add(item: T, keepsPlace: boolean): void {
    let group = keepsPlace ? undefined : this.#open;
    if (!group) this.#groups.push((group = { unfinished: 0, finished: [] }));
    this.#open = keepsPlace ? undefined : group;
    group.unfinished++;
    this.#groupOf.set(item, group);
  }

  finish(item: T): void {
    const group = this.#groupOf.get(item)!;
    group.unfinished--;
    group.finished.push(item);
  }

  /** Hands over all that may leave now. */
  release(receive: (item: T) => void): void {
    for (let group = this.#groups.peek(); group; group = this.#groups.peek()) {
      for (const item of group.finished) {
        this.#groupOf.delete(item);
        receive(item);
      }
      group.finished.length = 0;
      if (group.unfinished > 0) return;
      if (this.#groups.shift() === this.#open) this.#open = undefined;
    }
  }
}

import { Fifo } from '../collections/fifo.ts';

/** Something that is due at a time. Of two that are due together, the lower `order` goes first. */
export interface Timed {
  readonly time: number;
  readonly order: number;
}

function precedes(a: Timed, b: Timed): boolean {
  return a.time < b.time || (a.time === b.time && a.order < b.order);
}

/**
 * A priority queue by time. Streams bring most items in rising order; those join a plain queue, in
 * constant time, and only the others pay for a heap.
 */
export class TimeQueue<T extends Timed> {
  #run = new Fifo<T>();
  #heap: T[] = [];

  get size(): number {
    return this.#run.size + this.#heap.length;
  }

  push(item: T): void {
    const last = this.#run.last();
    if (last === undefined || !precedes(item, last)) this.#run.push(item);
    else this.#siftUp(item);
  }

  /** The item that is due first. */
  peek(): T | undefined {
    const queued = this.#run.peek();
    if (this.#heap.length === 0) return queued;
    const top = this.#heap[0]!;
    return queued !== undefined && precedes(queued, top) ? queued : top;
  }

  /** Removes and returns the item that is due first. */
  pop(): T | undefined {
    if (this.#heap.length === 0) return this.#run.shift();
    const first = this.peek();
    if (first === this.#heap[0]) this.#siftDown(this.#heap.pop()!);
    else this.#run.shift();
    return first;
  }

  /** All items, in no particular order. */
  items(): T[] {
    return this.#run.toArray().concat(this.#heap);
  }

  /** Drops the items that fail a test. */
  retain(keep: (item: T) => boolean): void {
    const items = this.items();
    this.#run = new Fifo();
    this.#heap = [];
    for (const item of items) if (keep(item)) this.push(item);
  }

  #siftUp(item: T): void {
    const heap = this.#heap;
    let at = heap.length;
    for (
      let parent = (at - 1) >> 1;
      at > 0 && precedes(item, heap[parent]!);
      parent = (at - 1) >> 1
    ) {
      heap[at] = heap[parent]!;
      at = parent;
    }
    heap[at] = item;
  }

  /** Puts `item` in the place of the root. */
  #siftDown(item: T): void {
    const heap = this.#heap;
    if (heap.length === 0) return;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1]!, heap[child]!)) child++;
      if (!precedes(heap[child]!, item)) break;
      heap[at] = heap[child]!;
      at = child;
    }
    heap[at] = item;
  }
}

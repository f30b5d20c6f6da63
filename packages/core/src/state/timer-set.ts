import { TimeQueue } from '../time/time-queue.ts';
import type { KeyTable } from './key-table.ts';
import type { KeyedStore } from './keyed-store.ts';

/** Tells apart the timers of one key and time, such as those of different windows. */
export type Namespace = string | number | undefined;

/** A pending timer. */
export interface Timer {
  readonly time: number;
  /** Rises with each registration and is stored, so ties fire in the same order after a restore. */
  readonly order: number;
  readonly namespace: Namespace;
  /** The key's slot, or `GONE` once the timer is deleted. */
  slot: number;
  next: Timer | undefined;
}

/** A key's timers: a linked list while they are few, and then one list for each time. */
type Cell = Timer | Map<number, Timer>;

const GONE = -1;
const FEW = 8;

/**
 * The timers of one time domain, for all keys of a subtask. They are keyed state: each key's cell
 * lists its own, which is how they are found, stored and moved. A queue over all gives the order.
 */
export class TimerSet {
  /** No timer is due before this. It lets most watermarks pass without a look at the queue. */
  notBefore = -Infinity;
  readonly #table: KeyTable;
  readonly #cells: (Cell | undefined)[];
  readonly #queue = new TimeQueue<Timer>();
  #order = 0;
  // A deleted timer stays in the queue until it comes up or such timers are the majority.
  #deleted = 0;

  constructor(store: KeyedStore, name: `$${string}`) {
    this.#table = store.table;
    store.timerSets.push(this);
    this.#cells = store.column<Cell>(name, {
      encode: (cell) =>
        timersIn(cell).flatMap((timer) => [timer.time, timer.order, timer.namespace]),
      revive: (stored) => this.#revive(stored as unknown[]),
    });
  }

  get size(): number {
    return this.#queue.size - this.#deleted;
  }

  /** When the next timer is due, or `undefined` if there is none. */
  get nextTime(): number | undefined {
    return this.#first()?.time;
  }

  /** All timers, in the order in which they would fire. */
  pending(): Timer[] {
    const timers = this.#cells.flatMap((cell) => (cell ? timersIn(cell) : []));
    return timers.toSorted((a, b) => a.time - b.time || a.order - b.order);
  }

  /** Sets a timer for the current key, unless it is set already. */
  add(time: number, namespace: Namespace): void {
    const table = this.#table;
    let cell = table.get(this.#cells);
    let length = 0;
    for (let timer = listOf(cell, time); timer !== undefined; timer = timer.next, length++) {
      if (timer.time === time && timer.namespace === namespace) return;
    }
    if (length >= FEW && !(cell instanceof Map)) cell = timersIn(cell!).reduce(link, new Map());
    const slot = table.allocate();
    const timer: Timer = { time, order: this.#order++, namespace, slot, next: undefined };
    this.#cells[slot] = link(cell, timer);
    if (time < this.notBefore) this.notBefore = time;
    this.#queue.push(timer);
  }

  /** Deletes a timer of the current key, if it is set. */
  delete(time: number, namespace: Namespace): void {
    const timer = this.#unlink(time, namespace);
    if (timer === undefined) return;
    timer.slot = GONE;
    if (++this.#deleted > 64 && this.#deleted > this.size) {
      this.#queue.retain((queued) => queued.slot !== GONE);
      this.#deleted = 0;
    }
  }

  /** Removes the next timer if it is due by `time`, and makes its key current. */
  takeDue(time: number): Timer | undefined {
    const timer = this.#first();
    if (timer === undefined || timer.time > time) {
      this.notBefore = timer === undefined ? Infinity : timer.time;
      return undefined;
    }
    this.#queue.pop();
    this.#table.selectSlot(timer.slot);
    if (this.#cells[timer.slot] === timer && timer.next === undefined)
      this.#table.erase(this.#cells);
    else this.#unlink(timer.time, timer.namespace);
    return timer;
  }

  #first(): Timer | undefined {
    for (;;) {
      const first = this.#queue.peek();
      if (first === undefined || first.slot !== GONE) return first;
      this.#queue.pop();
      this.#deleted--;
    }
  }

  #unlink(time: number, namespace: Namespace): Timer | undefined {
    const cell = this.#table.get(this.#cells);
    let before: Timer | undefined;
    let timer = listOf(cell, time);
    while (timer !== undefined && (timer.time !== time || timer.namespace !== namespace)) {
      before = timer;
      timer = timer.next;
    }
    if (timer === undefined) return undefined;
    if (before !== undefined) before.next = timer.next;
    else if (cell instanceof Map) {
      if (timer.next !== undefined) cell.set(time, timer.next);
      else if (cell.delete(time) && cell.size === 0) this.#table.erase(this.#cells);
    } else if (timer.next !== undefined) this.#table.put(this.#cells, timer.next);
    else this.#table.erase(this.#cells);
    timer.next = undefined;
    return timer;
  }

  #revive(stored: unknown[]): Cell {
    let cell: Cell | undefined = stored.length > 3 * FEW ? new Map() : undefined;
    for (let i = 0; i < stored.length; i += 3) {
      const [time, order, namespace] = stored.slice(i, i + 3) as [number, number, Namespace];
      const timer: Timer = { time, order, namespace, slot: this.#table.slot, next: undefined };
      this.#order = Math.max(this.#order, order + 1);
      this.#queue.push(timer);
      cell = link(cell, timer);
    }
    return cell!;
  }
}

function listOf(cell: Cell | undefined, time: number): Timer | undefined {
  return cell instanceof Map ? cell.get(time) : cell;
}

function link(cell: Cell | undefined, timer: Timer): Cell {
  timer.next = listOf(cell, timer.time);
  return cell instanceof Map ? cell.set(timer.time, timer) : timer;
}

function timersIn(cell: Cell): Timer[] {
  const timers: Timer[] = [];
  for (const first of cell instanceof Map ? cell.values() : [cell]) {
    for (let timer: Timer | undefined = first; timer; timer = timer.next) timers.push(timer);
  }
  return timers;
}

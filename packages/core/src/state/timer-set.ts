import { TimeQueue } from '../time/time-queue.ts';
import type { KeyTable } from './key-table.ts';
import type { KeyedStore } from './keyed-store.ts';

/** Tells apart the timers of one key and time, such as those of different windows. */
export type Namespace = string | number | undefined;

/** A pending timer. */
export interface Timer {
  time: number;
  /** Rises with each registration and is stored, so ties fire in the same order after a restore. */
  order: number;
  readonly namespace: Namespace;
  /** The key's slot; `GONE` once deleted; `MOVED` while it only keeps a place in the queue for `next`. */
  slot: number;
  next: Timer | undefined;
  /** Whether it is not in the queue itself, and so can be moved without harm to the queue's order. */
  deferred: boolean;
}

/** A key's timers: a linked list while they are few, and then one list for each time. */
type Cell = Timer | Map<number, Timer>;

const GONE = -1;
const MOVED = -2;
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
    const timer: Timer = {
      time,
      order: this.#order++,
      namespace,
      slot,
      next: undefined,
      deferred: false,
    };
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
      this.#queue.retain((queued) => (queued.slot === MOVED ? queued.next! : queued).slot !== GONE);
      this.#deleted = 0;
    }
  }

  /**
   * As `delete` and then `add`, for a time that is no earlier. If it is the key's only timer, the
   * queue hears of the new time only when the old one comes up, however often it has moved by then.
   */
  postpone(from: number, to: number, namespace: Namespace): void {
    const timer = this.#table.get(this.#cells) as Partial<Timer> | undefined;
    if (timer?.time !== from || timer.namespace !== namespace || timer.next !== undefined) {
      this.delete(from, namespace);
      return this.add(to, namespace);
    }
    if (timer.deferred) {
      timer.time = to;
      timer.order = this.#order++;
      return;
    }
    const slot = timer.slot!;
    timer.slot = MOVED;
    timer.next = {
      time: to,
      order: this.#order++,
      namespace,
      slot,
      next: undefined,
      deferred: true,
    };
    this.#cells[slot] = timer.next;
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
      if (first === undefined || first.slot >= 0) return first;
      this.#queue.pop();
      const timer = first.slot === MOVED ? first.next! : first;
      if (timer !== first) first.next = undefined;
      timer.deferred = false;
      if (timer.slot === GONE) this.#deleted--;
      else this.#queue.push(timer);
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
      const timer: Timer = {
        time,
        order,
        namespace,
        slot: this.#table.slot,
        next: undefined,
        deferred: false,
      };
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

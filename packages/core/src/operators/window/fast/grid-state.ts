import type { KeyTable } from '../../../state/key-table.ts';
import type { CellMapper } from '../../../state/schema.ts';
import type { StoredItems } from '../../stored-items.ts';
import type { Grid } from '../assigners.ts';
import { addTo, itemsOf, type Slicing, type WindowFold } from '../folds.ts';
import { findPane, Pane, panesFrom } from './pane-list.ts';
import type { Schedule, Turn } from './schedule.ts';
import { SliceQueue, spanAround, type Span } from './slice-queue.ts';

type Cell = Pane | SliceQueue;

type StoredCell =
  | [end: number, order: number, accumulator: unknown][]
  | { end: number; order: number; slices: [from: number, rank: number, accumulator: unknown][] };

/**
 * The open windows of each key: slices where that is exact, and else one pane for each window.
 * All methods act on the current key.
 */
export class GridState {
  readonly cells: (Cell | undefined)[];
  /** No fewer than one window spans. */
  readonly slicesInWindow: number;
  readonly #table: KeyTable;
  readonly #schedule: Schedule;
  readonly #grid: Grid;
  readonly #fold: WindowFold;
  readonly #slicing: Slicing | undefined;
  /** The two spans that were last asked for. */
  #spans: Span[] = [];

  constructor(
    table: KeyTable,
    items: StoredItems,
    schedule: Schedule,
    grid: Grid,
    fold: WindowFold,
    slicing: Slicing | undefined,
  ) {
    this.#table = table;
    this.#schedule = schedule;
    this.#grid = grid;
    this.#fold = fold;
    this.#slicing = slicing;
    this.slicesInWindow = 2 * Math.ceil(grid.size / grid.slide);
    const { eachItem } = itemsOf(fold);
    this.cells = items.column<Cell>(
      (cell) => store(cell, (accumulator) => eachItem(accumulator, items.store)),
      (stored: StoredCell, read) => this.#revive(stored, (contents) => eachItem(contents, read)),
    );
    schedule.sort();
  }

  /** Adds a record to the windows whose ends run from `first` to `last`. */
  add(value: unknown, time: number, first: number, last: number): void {
    if (this.#slicing === undefined || !this.#addToSlice(value, time, first))
      this.#addToPanes(value, first, last);
  }

  /** Whether a turn still stands. If so, its key becomes current. */
  select(turn: Turn): boolean {
    const stands = turn instanceof Pane || (this.cells[turn.slot] as SliceQueue)?.turn === turn;
    if (stands) this.#table.selectSlot(turn.slot);
    return stands;
  }

  /** Removes the window of a turn, and returns its accumulator. */
  take(turn: Turn): unknown {
    if (turn instanceof Pane) {
      if (turn.previous === undefined && turn.next === undefined) this.#table.erase(this.cells);
      else if (turn.previous === undefined) this.cells[turn.slot] = turn.next;
      turn.unlink();
      return turn.accumulator;
    }
    const queue = this.cells[turn.slot] as SliceQueue;
    const accumulator = queue.accumulatorAt(turn.round.time);
    const next = this.#pass(queue, turn.round.time);
    if (next === undefined) this.#table.erase(this.cells);
    else this.#plan(queue, next);
    return accumulator;
  }

  #addToPanes(value: unknown, first: number, last: number): void {
    let previous: Pane | undefined;
    for (let end = last; end >= first; end -= this.#grid.slide) {
      const head = this.#table.get(this.cells) as Pane | undefined;
      const next = previous === undefined ? head : previous.next;
      let pane = next?.round.time === end ? next : findPane(head, this.#schedule.roundAt(end));
      const accumulator = addTo(this.#fold, pane?.accumulator, value);
      if (pane === undefined) {
        pane = this.#createPane(end, accumulator);
        pane.link(previous, next);
        if (previous === undefined) this.cells[pane.slot] = pane;
      } else pane.accumulator = accumulator;
      previous = pane;
    }
  }

  /** Returns false if the key needs panes. It then has them until all its windows have closed. */
  #addToSlice(value: unknown, time: number, first: number): boolean {
    const slicing = this.#slicing!;
    let queue = this.#table.get(this.cells);
    if (queue instanceof Pane) return false;
    const span = this.#spanAround(time);
    const slice = queue?.find(span);
    if (!slicing.admits(value, slice?.accumulator, this.slicesInWindow)) {
      if (queue !== undefined) this.#table.put(this.cells, this.#toPanes(queue));
      return false;
    }
    const accumulator = addTo(this.#fold, slice?.accumulator, value);
    if (queue === undefined) this.#table.put(this.cells, (queue = new SliceQueue(slicing)));
    if (slice === undefined) queue.insert(span, accumulator, queue.arrivals);
    else {
      if (slicing.picks && accumulator !== slice.accumulator) slice.rank = queue.arrivals++;
      slice.accumulator = accumulator;
    }
    if (queue.turn !== undefined) {
      if (first >= queue.turn.round.time) return true;
      this.#schedule.retire();
    }
    this.#plan(queue, first);
    return true;
  }

  #spanAround(time: number): Span {
    for (const span of this.#spans) if (time >= span.from && time < span.to) return span;
    const span = spanAround(this.#grid, time);
    this.#spans = [span, this.#spans[0] ?? span];
    return span;
  }

  /** Moves a queue past one window, and returns the end of its next. */
  #pass(queue: SliceQueue, end: number): number | undefined {
    const first = queue.pass(end);
    return first === undefined ? undefined : Math.max(first, end + this.#grid.slide);
  }

  #toPanes(queue: SliceQueue): Pane {
    this.#schedule.retire();
    let head: Pane | undefined;
    let end: number | undefined = queue.turn!.round.time;
    for (; end !== undefined; end = this.#pass(queue, end)) {
      const pane = this.#createPane(end, queue.accumulatorAt(end));
      pane.link(undefined, head);
      head = pane;
    }
    return head!;
  }

  #createPane(end: number, accumulator: unknown, order = this.#schedule.order): Pane {
    const slot = this.#table.allocate();
    return this.#schedule.add(new Pane(this.#schedule.roundAt(end), slot, order, accumulator));
  }

  #plan(queue: SliceQueue, end: number, order = this.#schedule.order): void {
    const round = this.#schedule.roundAt(end);
    queue.turn = this.#schedule.add({ round, slot: this.#table.slot, order });
  }

  #revive(stored: StoredCell, read: CellMapper): Cell {
    if (Array.isArray(stored)) {
      const panes = stored.map(([end, order, held]) => this.#createPane(end, read(held), order));
      for (const [at, pane] of panes.entries()) pane.link(panes[at - 1], undefined);
      return panes[0]!;
    }
    const queue = new SliceQueue(this.#slicing!);
    for (const [from, rank, held] of stored.slices)
      queue.insert(this.#spanAround(from), read(held), rank);
    this.#plan(queue, stored.end, stored.order);
    return queue;
  }
}

function store(cell: Cell, convert: CellMapper): StoredCell {
  if (cell instanceof Pane) {
    return Array.from(panesFrom(cell), (pane) => [
      pane.round.time,
      pane.order,
      convert(pane.accumulator),
    ]);
  }
  return {
    end: cell.turn!.round.time,
    order: cell.turn!.order,
    slices: cell.live.map(({ span, rank, accumulator }) => [span.from, rank, convert(accumulator)]),
  };
}

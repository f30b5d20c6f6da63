import { partitionPoint } from '../../../collections/partition-point.ts';
import type { KeyTable } from '../../../state/key-table.ts';
import type { CellMapper } from '../../../state/schema.ts';
import type { StoredItems } from '../../stored-items.ts';
import { timeWindow, type TimeWindow } from '../assigners.ts';
import type { EachItem } from '../folds.ts';
import type { WindowScope, WindowStates } from '../window-state.ts';

/** Names a window among those of its key, and is the namespace of its timers. */
export type PaneId = string | number;

/** One window of one key. */
export interface Pane extends WindowScope {
  /**
   * The window's end or, for a session, a serial number that it keeps as it grows. Numbers are used
   * again, so under a user's trigger, whose timers can outlive a session, its bounds name it.
   */
  readonly id: PaneId;
  window: TimeWindow;
  /** `undefined` while it is empty. */
  contents: unknown;
  /** When it is removed, unless it is global. */
  removal: number | undefined;
  /** Whether the trigger has deleted a timer that falls on the window's removal, and so must not hear of that. */
  muted: boolean;
}

interface Cell {
  readonly byId: Map<PaneId, Pane>;
  /** Sessions only. They never touch, so this is the order of their starts and of their ends. */
  readonly inOrder: Pane[];
  /** Above the number of every session. */
  serial: number;
}

type StoredPane = [
  start: number,
  end: number,
  contents: unknown,
  states: Pane['states'],
  removal: number | undefined,
  muted: boolean,
  id: PaneId,
];

/** The open windows of each key. All methods act on the current key. */
export class Panes {
  readonly #table: KeyTable;
  readonly #cells: (Cell | undefined)[];
  readonly #merging: boolean;
  readonly #numbered: boolean;

  constructor(
    table: KeyTable,
    items: StoredItems,
    eachItem: EachItem,
    states: WindowStates,
    merging: boolean,
    numbered: boolean,
  ) {
    this.#table = table;
    this.#merging = merging;
    this.#numbered = numbered;
    const convert = (contents: unknown, item: CellMapper) =>
      contents === undefined ? undefined : eachItem(contents, item);
    this.#cells = items.column<Cell>(
      ({ byId }) =>
        Array.from(byId.values(), (pane): StoredPane => {
          const { start, end } = pane.window;
          return [
            start,
            end,
            convert(pane.contents, items.store),
            states.store(pane),
            pane.removal,
            pane.muted,
            pane.id,
          ];
        }),
      (stored: StoredPane[], read) => {
        const cell = newCell();
        for (const [start, end, contents, held, removal, muted, id] of stored) {
          const pane = this.#add(cell, timeWindow(start, end), id);
          Object.assign(pane, { contents: convert(contents, read), states: held, removal, muted });
        }
        return cell;
      },
    );
  }

  find(id: PaneId): Pane | undefined {
    return this.#table.get(this.#cells)?.byId.get(id);
  }

  /** The pane of a window, made if need be. A session is always new. */
  open(start: number, end: number): Pane {
    let cell = this.#table.get(this.#cells);
    if (cell === undefined) this.#table.put(this.#cells, (cell = newCell()));
    const id = !this.#merging ? end : this.#numbered ? cell.serial : `${start} ${end}`;
    return cell.byId.get(id) ?? this.#add(cell, timeWindow(start, end), id);
  }

  remove(pane: Pane): void {
    const { byId, inOrder } = this.#table.get(this.#cells)!;
    byId.delete(pane.id);
    if (this.#merging) {
      const at = inOrder.indexOf(pane, firstEndingFrom(inOrder, pane.window.start));
      if (at === 0) inOrder.shift();
      else inOrder.splice(at, 1);
    }
    if (byId.size === 0) this.#table.erase(this.#cells);
  }

  /** The sessions that overlap or touch a span, the earliest first. */
  touching(start: number, end: number): Pane[] {
    const sessions = this.#table.get(this.#cells)?.inOrder ?? [];
    const from = firstEndingFrom(sessions, start);
    let to = from;
    while (to < sessions.length && sessions[to]!.window.start <= end) to++;
    return sessions.slice(from, to);
  }

  /** The latest session. */
  last(): Pane | undefined {
    const sessions = this.#table.get(this.#cells)?.inOrder;
    return sessions?.[sessions.length - 1];
  }

  #add(cell: Cell, window: TimeWindow, id: PaneId): Pane {
    const { byId, inOrder } = cell;
    const pane: Pane = {
      id,
      window,
      contents: undefined,
      states: undefined,
      removal: undefined,
      muted: false,
    };
    byId.set(id, pane);
    if (!this.#merging) return pane;
    if (typeof id === 'number') cell.serial = Math.max(cell.serial, id + 1);
    inOrder.splice(firstEndingFrom(inOrder, window.start), 0, pane);
    return pane;
  }
}

function newCell(): Cell {
  return { byId: new Map(), inOrder: [], serial: 0 };
}

function firstEndingFrom(sessions: readonly Pane[], time: number): number {
  return partitionPoint(sessions, (session) => session.window.end < time);
}

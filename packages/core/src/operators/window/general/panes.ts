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
  readonly id: PaneId;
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
}

type StoredPane = [
  start: number,
  end: number,
  contents: unknown,
  states: Pane['states'],
  removal: number | undefined,
  muted: boolean,
];

/** The open windows of each key. All methods act on the current key. */
export class Panes {
  readonly #table: KeyTable;
  readonly #cells: (Cell | undefined)[];
  readonly #merging: boolean;

  constructor(
    table: KeyTable,
    items: StoredItems,
    eachItem: EachItem,
    states: WindowStates,
    merging: boolean,
  ) {
    this.#table = table;
    this.#merging = merging;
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
          ];
        }),
      (stored: StoredPane[], read) => {
        const cell: Cell = { byId: new Map(), inOrder: [] };
        for (const [start, end, contents, held, removal, muted] of stored) {
          const pane = this.#add(cell, timeWindow(start, end));
          Object.assign(pane, { contents: convert(contents, read), states: held, removal, muted });
        }
        return cell;
      },
    );
  }

  find(id: PaneId): Pane | undefined {
    return this.#table.get(this.#cells)?.byId.get(id);
  }

  /** The pane of a window, made if need be. */
  open(start: number, end: number): Pane {
    let cell = this.#table.get(this.#cells);
    if (cell === undefined) this.#table.put(this.#cells, (cell = { byId: new Map(), inOrder: [] }));
    return cell.byId.get(this.#idOf(start, end)) ?? this.#add(cell, timeWindow(start, end));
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

  #idOf(start: number, end: number): PaneId {
    return this.#merging ? `${start} ${end}` : end;
  }

  #add({ byId, inOrder }: Cell, window: TimeWindow): Pane {
    const id = this.#idOf(window.start, window.end);
    const pane: Pane = {
      id,
      window,
      contents: undefined,
      states: undefined,
      removal: undefined,
      muted: false,
    };
    byId.set(id, pane);
    if (this.#merging) inOrder.splice(firstEndingFrom(inOrder, window.start), 0, pane);
    return pane;
  }
}

function firstEndingFrom(sessions: readonly Pane[], time: number): number {
  return partitionPoint(sessions, (session) => session.window.end < time);
}

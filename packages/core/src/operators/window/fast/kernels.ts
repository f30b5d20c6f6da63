/** The commonest case, a record for one of its key's two newest panes or slices. All else goes to `place`. */
import type { KeySelector } from '../../../keys/key.ts';
import type { KeyTable } from '../../../state/key-table.ts';
import type { Fold } from '../../aggregations.ts';
import type { Blame } from '../../callbacks.ts';
import type { Emit } from '../../operator.ts';
import type { Slicing } from '../folds.ts';
import type { Pane } from './pane-list.ts';
import type { SliceQueue } from './slice-queue.ts';

/** Adds a record to what the key in a slot already has for its time. Returns whether it did. */
type Shortcut = (slot: number, value: unknown, time: number) => boolean;

export const inputKernel =
  (
    keyOf: KeySelector<unknown>,
    table: KeyTable,
    now: (() => number) | undefined,
    shortcut: Shortcut,
    place: (value: unknown, time: number) => boolean,
    late: Emit,
    blame: Blame,
  ): Emit =>
  (value, timestamp) => {
    let taken;
    try {
      const slot = table.select(keyOf(value));
      const time = now === undefined ? timestamp! : now();
      taken = (slot >= 0 && shortcut(slot, value, time)) || place(value, time);
    } catch (thrown) {
      throw blame(thrown, value);
    }
    table.deselect();
    if (taken !== true) late(value, timestamp);
  };

export const tumblingKernel =
  (cells: readonly (Pane | undefined)[], add: Fold['add']): Shortcut =>
  (slot, value, time) => {
    let pane = cells[slot];
    if (pane !== undefined && time < pane.round.window.start) pane = pane.next;
    if (pane === undefined) return false;
    const { window } = pane.round;
    const held = pane.accumulator;
    if (!(time >= window.start && time < window.end) || held === undefined) return false;
    const accumulator = add(held, value) as PromiseLike<unknown> | undefined;
    if (accumulator?.then !== undefined && accumulator instanceof Promise) throw accumulator;
    if (accumulator !== held) pane.accumulator = accumulator;
    return true;
  };

export const slidingKernel =
  (
    cells: readonly (Partial<SliceQueue> | undefined)[],
    add: Fold['add'],
    admits: Slicing['admits'],
    picks: boolean,
    slicesInWindow: number,
  ): Shortcut =>
  (slot, value, time) => {
    const queue = cells[slot];
    let slice = queue?.newest;
    if (slice !== undefined && time < slice.span.from) slice = queue!.second;
    if (slice === undefined) return false;
    const held = slice.accumulator;
    if (!(time >= slice.span.from && time < slice.span.to) || held === undefined) return false;
    if (!admits(value, held, slicesInWindow)) return false;
    const accumulator = add(held, value) as PromiseLike<unknown> | undefined;
    if (accumulator?.then !== undefined && accumulator instanceof Promise) throw accumulator;
    if (accumulator === held) return true;
    slice.accumulator = accumulator;
    if (picks === true) slice.rank = queue!.arrivals!++;
    return true;
  };

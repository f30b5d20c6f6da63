/**
 * The fast path: tumbling and sliding windows that fire once, at their end. It gives the results of
 * the general path, but fires by window and not by a timer for each key, and folds a record into one
 * slice in place of each of its sliding windows where the function allows.
 */
import type { Cancel } from '../../../time/clock.ts';
import { blameFor } from '../../callbacks.ts';
import type { Emit, OperatorHost } from '../../operator.ts';
import { StoredItems, type Header } from '../../stored-items.ts';
import { firstEnd, lastEnd, type Grid } from '../assigners.ts';
import type { Evaluator } from '../evaluator.ts';
import { itemsOf } from '../folds.ts';
import {
  describeWindows,
  keySelectorOf,
  lateOutput,
  refuseTimestamp,
  type Windowing,
  type WindowPath,
  type WindowSpec,
} from '../spec.ts';
import type { WindowScope } from '../window-state.ts';
import { GridState } from './grid-state.ts';
import { inputKernel, slidingKernel, tumblingKernel } from './kernels.ts';
import type { Pane } from './pane-list.ts';
import { Schedule, type Round } from './schedule.ts';
import type { SliceQueue } from './slice-queue.ts';

export function suitsFastPath({ assigner, trigger, evictor, lateness }: Windowing): boolean {
  const { shape } = assigner;
  return shape.kind === 'grid' && shape.slide <= shape.size && !trigger && !evictor && !lateness;
}

export class FastWindows implements WindowPath {
  readonly items: StoredItems;
  readonly input: Emit;
  /** The schedule cannot tell, since it knows only the next window of a key that has slices. */
  openUntil: number;
  readonly #host: OperatorHost;
  readonly #evaluator: Evaluator;
  readonly #grid: Grid;
  readonly #byClock: boolean;
  readonly #schedule: Schedule;
  readonly #state: GridState;
  /** The clock when windows last fired by it. A clock that is set back must not reopen them. */
  #firedUpTo = -Infinity;
  #cancelWakeUp: Cancel | undefined;

  constructor(host: OperatorHost, spec: WindowSpec, evaluator: Evaluator) {
    const grid = spec.assigner.shape as Grid;
    const { fold } = evaluator;
    const { table } = host.keyed;
    const tumbling = grid.slide === grid.size;
    const slicing = tumbling ? undefined : fold.slicing;
    this.#host = host;
    this.#evaluator = evaluator;
    this.#grid = grid;
    const headers = host.restored as readonly (Header | undefined)[];
    this.openUntil = Math.max(...headers.map((header) => header?.openUntil ?? -Infinity));
    this.#byClock = spec.assigner.time === 'processing';
    this.#schedule = new Schedule(grid.size, () => this.#await());
    host.keyed.timerSets.push(this.#schedule);
    const layout = `${slicing ? 'sliced ' : ''}${itemsOf(fold).description} of ${describeWindows(spec)} (every ${grid.slide} ms from ${grid.offset}, with no trigger, evictor or lateness)`;
    this.items = new StoredItems(host, spec.items, layout);
    this.#state = new GridState(table, this.items, this.#schedule, grid, fold, slicing);

    const { cells, slicesInWindow } = this.#state;
    const shortcut = tumbling
      ? host.specialize(tumblingKernel)(cells as Pane[], fold.add)
      : slicing &&
        host.specialize(slidingKernel)(
          cells as SliceQueue[],
          fold.add,
          slicing.admits,
          slicing.picks,
          slicesInWindow,
        );
    this.input = host.specialize(inputKernel)(
      keySelectorOf(spec),
      table,
      this.#byClock ? () => Math.max(host.now(), this.#firedUpTo) : undefined,
      shortcut ?? (() => false),
      (value, time) => this.#place(value, time),
      lateOutput(host, spec),
      blameFor(host, spec.keyOf && table),
    );
  }

  onWatermark(watermark: number): void {
    if (watermark + 1 >= this.#schedule.next && !this.#byClock) this.#fireUpTo(watermark + 1);
  }

  closeAll(): void {
    this.#fireUpTo(Infinity);
  }

  /** Adds a record to those of its windows that have yet to fire, and returns whether there are any. */
  #place(value: unknown, time: number): boolean {
    if (!Number.isFinite(time)) refuseTimestamp(time);
    const grid = this.#grid;
    const first = firstEnd(grid, this.#byClock ? time : Math.max(time, this.#host.watermark + 1));
    const last = lastEnd(grid, time);
    if (last > this.openUntil) this.openUntil = last;
    if (first <= last) this.#state.add(value, time, first, last);
    return first <= last;
  }

  #fireUpTo(time: number): void {
    try {
      for (let round; (round = this.#schedule.takeDue(time)) !== undefined;) this.#fire(round);
    } catch (thrown) {
      throw this.#evaluator.blame(thrown);
    }
    this.#evaluator.states.current = undefined;
    this.#host.keyed.table.deselect();
  }

  #fire({ window, turns }: Round): void {
    const evaluator = this.#evaluator;
    const scope: WindowScope = { window, states: undefined };
    evaluator.states.current = scope;
    for (const turn of turns) {
      if (!this.#state.select(turn)) continue;
      this.#schedule.retire();
      const accumulator = this.#state.take(turn);
      if (accumulator !== undefined) evaluator.fire(accumulator, evaluator.fold.lastResult);
      evaluator.clear();
      scope.states = undefined;
    }
  }

  readonly #waiting = () => this.#schedule.next < Infinity;

  /** Sees to it that the first window fires. */
  #await(): void {
    const host = this.#host;
    if (!this.#byClock) return host.awaitEventTime(this.#waiting);
    this.#cancelWakeUp?.();
    if (!this.#waiting()) return;
    this.#cancelWakeUp = host.setTimer(this.#schedule.next, () => {
      this.#fireUpTo((this.#firedUpTo = Math.max(host.now(), this.#schedule.next)));
      this.#await();
    });
  }
}

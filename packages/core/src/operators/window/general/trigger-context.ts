import { mistake } from '../../../errors/error.ts';
import type { StateDescriptor } from '../../../state/descriptors.ts';
import { noCurrentKey } from '../../../state/key-table.ts';
import type { TimeDomain, Timers } from '../../../state/timers.ts';
import type { OperatorHost } from '../../operator.ts';
import type { StateOf } from '../../process/contexts.ts';
import type { MergeContext } from '../functions.ts';
import type { WindowStates } from '../window-state.ts';
import type { Pane } from './panes.ts';

/** Whether a timer is the one that removes a window. */
export type IsRemoval = (pane: Pane, domain: TimeDomain, time: number) => boolean;

/** What triggers and evictors are given. It follows the current window. */
export class PaneContext implements MergeContext {
  /** The sessions that are being merged, during `onMerge`. */
  merged: readonly Pane[] | undefined;
  readonly #host: OperatorHost;
  readonly #timers: Timers;
  readonly #states: WindowStates;
  readonly #isRemoval: IsRemoval;

  constructor(host: OperatorHost, timers: Timers, states: WindowStates, isRemoval: IsRemoval) {
    this.#host = host;
    this.#timers = timers;
    this.#states = states;
    this.#isRemoval = isRemoval;
  }

  get currentWatermark(): number {
    return this.#host.watermark;
  }

  get currentProcessingTime(): number {
    return this.#host.now();
  }

  registerEventTimeTimer(time: number): void {
    if (!this.#shared('event', time, false))
      this.#timers.registerEventTimeTimer(time, this.#pane.id);
  }

  deleteEventTimeTimer(time: number): void {
    if (!this.#shared('event', time, true)) this.#timers.deleteEventTimeTimer(time, this.#pane.id);
  }

  registerProcessingTimeTimer(time: number): void {
    if (!this.#shared('processing', time, false))
      this.#timers.registerProcessingTimeTimer(time, this.#pane.id);
  }

  deleteProcessingTimeTimer(time: number): void {
    if (!this.#shared('processing', time, true))
      this.#timers.deleteProcessingTimeTimer(time, this.#pane.id);
  }

  getPartitionedState<D extends StateDescriptor>(descriptor: D): StateOf<D> {
    return this.#states.handle(descriptor) as StateOf<D>;
  }

  mergePartitionedState(descriptor: StateDescriptor): void {
    if (this.merged) return this.#states.merge(descriptor, this.merged);
    throw mistake('INVALID_WINDOW', 'Call mergePartitionedState only from onMerge.');
  }

  get #pane(): Pane {
    if (this.#states.current === undefined) throw noCurrentKey();
    return this.#states.current as Pane;
  }

  /** The timer that removes a window is the operator's: a trigger only chooses whether it hears of it. */
  #shared(domain: TimeDomain, time: number, muted: boolean): boolean {
    const pane = this.#pane;
    if (!this.#isRemoval(pane, domain, time)) return false;
    pane.muted = muted;
    return true;
  }
}

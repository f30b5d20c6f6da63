/**
 * A fast path for event-time sessions with a fixed gap that fire once: a record that falls into its
 * key's latest session stretches it in place. The plain path would open a longer session, merge the
 * old one into it and replace its timer, to the same effect.
 */
import type { KeySelector } from '../../../keys/key.ts';
import type { KeyTable } from '../../../state/key-table.ts';
import type { TimerSet } from '../../../state/timer-set.ts';
import type { Fold } from '../../aggregations.ts';
import type { Blame, MaybeThenable } from '../../callbacks.ts';
import type { Emit } from '../../operator.ts';
import type { Panes } from '../general/panes.ts';
import type { Windowing } from '../spec.ts';

export function suitsGrowing({ assigner, trigger, evictor, lateness }: Windowing): boolean {
  const { shape, time } = assigner;
  const fixed = shape.kind === 'session' && shape.gap !== undefined;
  return fixed && time === 'event' && !trigger && !evictor && !lateness;
}

export const growSessionKernel =
  (
    keyOf: KeySelector<unknown>,
    table: KeyTable,
    panes: Panes,
    timers: TimerSet,
    gap: number,
    add: Fold['add'],
    plain: Emit,
    blame: Blame,
  ): Emit =>
  (value, timestamp) => {
    try {
      table.select(keyOf(value));
      const pane = panes.last();
      // A session that was restored from a run with a trigger or a lateness may hold more than this.
      if (pane?.contents !== undefined && pane.states === undefined && pane.muted === false) {
        const { start, end, maxTimestamp } = pane.window;
        const time = timestamp as number;
        if (
          Number.isFinite(time) &&
          time >= start &&
          time <= end &&
          pane.removal === maxTimestamp
        ) {
          if (time + gap > end) {
            pane.window = { start, end: time + gap, maxTimestamp: time + gap - 1 };
            timers.postpone(maxTimestamp, (pane.removal = time + gap - 1), pane.id);
          }
          const contents = add(pane.contents, value);
          if ((contents as MaybeThenable)?.then !== undefined && contents instanceof Promise)
            throw contents;
          pane.contents = contents;
          return table.deselect();
        }
      }
    } catch (thrown) {
      throw blame(thrown, value);
    }
    plain(value, timestamp);
  };

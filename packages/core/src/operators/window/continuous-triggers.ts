/** The built-in triggers that fire at intervals while a window is open. */
import { reducingState } from '../../state/descriptors.ts';
import type { TimeDomain } from '../../state/timers.ts';
import { toMillis, type Duration } from '../../time/duration.ts';
import { noTimestamp } from '../../time/no-timestamp.ts';
import type { TimeWindow } from './assigners.ts';
import type { MergeContext, Trigger, TriggerContext, TriggerResult } from './functions.ts';
import { awaitEnd } from './triggers.ts';

/** As `eventTimeTrigger`, and also fires early at each multiple of `interval` after the window's first record. */
export function continuousEventTimeTrigger(interval: Duration): Trigger {
  const millis = toMillis(interval, "continuousEventTimeTrigger's argument", 'positive');
  const { begin, onTime, onMerge, clear } = ticks('event', millis);
  return {
    onElement(_value, timestamp, window, ctx) {
      if (awaitEnd(window, ctx) === 'fire') return 'fire';
      if (!Number.isFinite(timestamp)) throw noTimestamp('continuousEventTimeTrigger');
      return begin(timestamp!, window, ctx);
    },
    onEventTime: onTime,
    onMerge,
    clear(window, ctx) {
      ctx.deleteEventTimeTimer(window.maxTimestamp);
      clear(window, ctx);
    },
  };
}

/** Fires at each multiple of `interval` on the clock after the window's first record, up to the window's end. */
export function continuousProcessingTimeTrigger(interval: Duration): Trigger {
  const millis = toMillis(interval, "continuousProcessingTimeTrigger's argument", 'positive');
  const { begin, onTime, onMerge, clear } = ticks('processing', millis);
  return {
    onElement: (_value, _timestamp, window, ctx) => begin(ctx.currentProcessingTime, window, ctx),
    onProcessingTime: onTime,
    onMerge,
    clear,
  };
}

const DOMAINS = {
  event: {
    last: 'maxTimestamp',
    register: 'registerEventTimeTimer',
    remove: 'deleteEventTimeTimer',
  },
  processing: {
    last: 'end',
    register: 'registerProcessingTimeTimer',
    remove: 'deleteProcessingTimeTimer',
  },
} as const;

/** Keeps one timer for a window's next firing: the next multiple of `interval`, or its end. */
function ticks(domain: TimeDomain, interval: number) {
  const { last, register, remove } = DOMAINS[domain];
  const descriptor = reducingState<number>(`$next-${domain}-time`, Math.min);
  const next = (ctx: TriggerContext) => ctx.getPartitionedState(descriptor);
  const plan = (after: number, window: TimeWindow, ctx: TriggerContext) => {
    // The final watermark would run through the intervals of a global window for ever.
    if (domain === 'event' && window.end === Infinity && ctx.currentWatermark === Infinity) return;
    const time = Math.min(after + interval, window[last]);
    next(ctx).add(time);
    ctx[register](time);
  };
  return {
    begin: (now: number, window: TimeWindow, ctx: TriggerContext): TriggerResult => {
      if (next(ctx).get() === undefined) plan(now - (now % interval), window, ctx);
      return 'continue';
    },
    onTime: (time: number, window: TimeWindow, ctx: TriggerContext): TriggerResult => {
      if (time === window[last]) return 'fire';
      if (next(ctx).get() !== time) return 'continue';
      next(ctx).clear();
      plan(time, window, ctx);
      return 'fire';
    },
    onMerge: (_window: TimeWindow, ctx: MergeContext) => {
      ctx.mergePartitionedState(descriptor);
      const time = next(ctx).get();
      if (time !== undefined) ctx[register](time);
    },
    clear: (_window: TimeWindow, ctx: TriggerContext) => {
      const time = next(ctx).get();
      if (time !== undefined) ctx[remove](time);
    },
  };
}

/** The built-in triggers. They use nothing that a user's own could not. */
import { requireSynchronous } from '../../errors/async-callback.ts';
import { invalid, requireFunction, requireInteger } from '../../errors/checks.ts';
import { reducingState, valueState, type StorageOptions } from '../../state/descriptors.ts';
import type { TimeWindow } from './assigners.ts';
import type { Trigger, TriggerContext, TriggerResult } from './functions.ts';

/** Fires when the watermark reaches the window's end, and for each record after that. The default in event time. */
export function eventTimeTrigger(): Trigger {
  return {
    onElement: (_value, _timestamp, window, ctx) => awaitEnd(window, ctx),
    onEventTime: (time, window) => fireIf(time === window.maxTimestamp),
    onMerge: (window, ctx) => void awaitEnd(window, ctx),
    clear: (window, ctx) => ctx.deleteEventTimeTimer(window.maxTimestamp),
  };
}

/** Fires when the clock reaches the window's end. The default in processing time. */
export function processingTimeTrigger(): Trigger {
  return {
    onElement(_value, _timestamp, window, ctx) {
      ctx.registerProcessingTimeTimer(window.end);
      return 'continue';
    },
    onProcessingTime: () => 'fire',
    onMerge: (window, ctx) => ctx.registerProcessingTimeTimer(window.end),
    clear: (window, ctx) => ctx.deleteProcessingTimeTimer(window.end),
  };
}

/** Fires at every `count`th record of a window, and not at the window's end. */
export function countTrigger(count: number): Trigger {
  requireInteger(count, "countTrigger's argument", 1);
  const seen = reducingState<number>('$count', (a, b) => a + b);
  return {
    onElement(_value, _timestamp, _window, ctx) {
      const state = ctx.getPartitionedState(seen);
      state.add(1);
      if (state.get()! < count) return 'continue';
      state.clear();
      return 'fire';
    },
    onMerge: (_window, ctx) => ctx.mergePartitionedState(seen),
  };
}

/**
 * Fires when a record differs by more than `threshold` from the last that fired, or at first from
 * the window's first. `options` say how that record is stored.
 */
export function deltaTrigger<T>(
  threshold: number,
  delta: (earlier: T, later: T) => number,
  options?: StorageOptions<T>,
): Trigger<T> {
  requireDelta(threshold, delta, 'deltaTrigger');
  const reference = valueState<T>('$last-record', options);
  return {
    onElement(value, _timestamp, _window, ctx) {
      const state = ctx.getPartitionedState(reference);
      const last = state.value();
      const fires = last !== undefined && requireSynchronous(delta(last, value)) > threshold;
      if (fires || last === undefined) state.update(value);
      return fireIf(fires);
    },
  };
}

/** Makes another trigger empty the window each time it fires. */
export function purgingTrigger<T>(trigger: Trigger<T>): Trigger<T> {
  requireTrigger(trigger, 'purgingTrigger');
  const purging = (result: TriggerResult) => (result === 'fire' ? 'fire-and-purge' : result);
  return {
    onElement: (...call) => purging(trigger.onElement(...call)),
    onEventTime: (...call) => purging(trigger.onEventTime?.(...call) ?? 'continue'),
    onProcessingTime: (...call) => purging(trigger.onProcessingTime?.(...call) ?? 'continue'),
    clear: (...call) => trigger.clear?.(...call),
    ...(trigger.onMerge && { onMerge: trigger.onMerge.bind(trigger) }),
  };
}

export function requireTrigger<T>(trigger: Trigger<T>, owner: string): Trigger<T> {
  if (typeof trigger?.onElement === 'function') return trigger;
  throw invalid(`${owner}'s argument`, 'a trigger, which is an object with onElement', trigger);
}

export function requireDelta(threshold: number, delta: unknown, owner: string): void {
  if (!Number.isFinite(threshold)) throw invalid(`${owner}'s threshold`, 'a number', threshold);
  requireFunction(delta, `${owner}'s second argument`);
}

/** Sets a timer for the window's end in event time, or fires if that has passed. */
export function awaitEnd(window: TimeWindow, ctx: TriggerContext): TriggerResult {
  if (window.maxTimestamp <= ctx.currentWatermark) return 'fire';
  ctx.registerEventTimeTimer(window.maxTimestamp);
  return 'continue';
}

function fireIf(condition: boolean): TriggerResult {
  return condition ? 'fire' : 'continue';
}

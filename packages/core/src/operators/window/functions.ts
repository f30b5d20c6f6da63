/** What users write to fire, thin out and evaluate windows. All of it is synchronous. */
import type { Key } from '../../keys/key.ts';
import type { StateDescriptor } from '../../state/descriptors.ts';
import type { TimerService } from '../../state/timers.ts';
import type { Collector, ProcessContext, StateOf } from '../process/contexts.ts';
import type { Lifecycle } from '../process/functions.ts';
import type { TimeWindow } from './assigners.ts';

/** Gives the handles of states in one scope. */
export interface StateScope {
  getState<D extends StateDescriptor>(descriptor: D): StateOf<D>;
}

/** The window at hand. It is valid only during the call that it was passed to. */
export interface WindowContext extends ProcessContext {
  readonly window: TimeWindow;
  /** The window's `maxTimestamp`. */
  readonly timestamp: number;
  /** State of this key and window, which goes when the window does. Sessions have none. */
  readonly windowState: StateScope;
  /** State of this key, shared by all its windows. */
  readonly globalState: StateScope;
}

/** Evaluates a key's window each time it fires. The array is the function's to keep or change. */
export interface ProcessWindowFunction<K extends Key, T, O> extends Lifecycle {
  process(key: K, ctx: WindowContext, elements: T[], out: Collector<O>): void;
  /** Runs when the window is removed. */
  clear?(ctx: WindowContext): void;
}

/** Evaluates a window over the whole stream each time it fires. */
export interface ProcessAllWindowFunction<T, O> extends Lifecycle {
  process(ctx: WindowContext, elements: T[], out: Collector<O>): void;
  /** Runs when the window is removed. */
  clear?(ctx: WindowContext): void;
}

/** What to do with a window: `'fire'` evaluates it, and `'purge'` empties it. */
export type TriggerResult = 'continue' | 'fire' | 'purge' | 'fire-and-purge';

/** Both times, as an evictor sees them. */
export interface EvictorContext {
  readonly currentWatermark: number;
  readonly currentProcessingTime: number;
}

/** The timers and state of the key and window at hand. */
export interface TriggerContext extends EvictorContext, TimerService {
  /** State of this key and window, which goes when the window does. */
  getPartitionedState<D extends StateDescriptor>(descriptor: D): StateOf<D>;
}

/** The window that sessions have just merged into. */
export interface MergeContext extends TriggerContext {
  /** Moves a state of the merged sessions into the new one. State that is not moved is dropped. */
  mergePartitionedState(descriptor: StateDescriptor<'list' | 'reducing' | 'aggregating'>): void;
}

/** Decides when a window fires. One object serves all keys and windows, so keep state in the context. */
export interface Trigger<T = unknown> {
  /** Runs after the record has been added to the window. */
  onElement(
    value: T,
    timestamp: number | undefined,
    window: TimeWindow,
    ctx: TriggerContext,
  ): TriggerResult;
  /** Runs for the trigger's timers, and when an event-time window is about to be removed. */
  onEventTime?(time: number, window: TimeWindow, ctx: TriggerContext): TriggerResult;
  /** Runs for the trigger's timers, and at the end of a processing-time window. */
  onProcessingTime?(time: number, window: TimeWindow, ctx: TriggerContext): TriggerResult;
  /** Sets up the state and timers of a merged session. Sessions need it. */
  onMerge?(window: TimeWindow, ctx: MergeContext): void;
  /** Runs when the window is removed or merged into another. Delete its timers here. */
  clear?(window: TimeWindow, ctx: TriggerContext): void;
}

/** A record in a window that has an evictor. */
export interface TimestampedValue<T> {
  readonly value: T;
  readonly timestamp: number | undefined;
}

/** Removes records for good when a window fires. Each method returns those that stay. */
export interface Evictor<T = unknown> {
  /** Runs before the window's function. */
  evictBefore?<E extends TimestampedValue<T>>(
    elements: readonly E[],
    window: TimeWindow,
    ctx: EvictorContext,
  ): readonly E[];
  /** Runs after the window's function. */
  evictAfter?<E extends TimestampedValue<T>>(
    elements: readonly E[],
    window: TimeWindow,
    ctx: EvictorContext,
  ): readonly E[];
}

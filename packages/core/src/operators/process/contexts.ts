/** What the methods of a process function are given. */
import type { Key } from '../../keys/key.ts';
import type { Metrics } from '../../metrics/user-metrics.ts';
import type {
  AggregatingStateDescriptor,
  ListStateDescriptor,
  MapStateDescriptor,
  ReducingStateDescriptor,
  StateDescriptor,
  ValueStateDescriptor,
} from '../../state/descriptors.ts';
import type {
  AggregatingState,
  ListState,
  MapState,
  ReducingState,
  ValueState,
} from '../../state/state.ts';
import type { TimeDomain, TimerService } from '../../state/timers.ts';
import type { OutputTag } from '../output-tag.ts';

/** The handle that a descriptor stands for. */
export type StateOf<D extends StateDescriptor> =
  D extends ValueStateDescriptor<infer T>
    ? ValueState<T>
    : D extends ListStateDescriptor<infer T>
      ? ListState<T>
      : D extends MapStateDescriptor<infer K, infer V>
        ? MapState<K, V>
        : D extends ReducingStateDescriptor<infer T>
          ? ReducingState<T>
          : D extends AggregatingStateDescriptor<infer T, infer _A, infer R>
            ? AggregatingState<T, R>
            : never;

/** Takes a function's results, which get the timestamp of the record or event-time timer at hand. */
export interface Collector<T> {
  collect(this: void, value: T): void;
}

/** What every function can ask, in `open` too. */
export interface RuntimeContext {
  readonly operatorName: string;
  /** From 0 up to `parallelism`. */
  readonly subtaskIndex: number;
  readonly parallelism: number;
  /** Aborts when the function's work is no longer wanted, at the latest before `close`. */
  readonly signal: AbortSignal;
  readonly metrics: Metrics;
  readonly currentWatermark: number;
  readonly currentProcessingTime: number;
  /**
   * A list that belongs to this subtask and no key. After a restore at another parallelism, the
   * items are dealt out in turn; with `union`, every restore gives every subtask all items.
   */
  getOperatorState<T>(
    descriptor: ListStateDescriptor<T>,
    options?: { readonly union?: boolean },
  ): ListState<T>;
}

/** What a keyed function can ask, in `open` too. */
export interface KeyedRuntimeContext extends RuntimeContext {
  /** A handle that always refers to the key being processed, so it can be kept. */
  getState<D extends StateDescriptor>(descriptor: D): StateOf<D>;
}

/** The record at hand. It is valid only during the call that it was passed to. */
export interface ProcessContext extends RuntimeContext {
  /** The record's event time in milliseconds, if it has one. */
  readonly timestamp: number | undefined;
  /** Emits a record to a side output. */
  output<S>(tag: OutputTag<S>, value: S): void;
}

/** The record at hand, with its key's state and timers. */
export interface KeyedProcessContext<K extends Key = Key>
  extends ProcessContext, KeyedRuntimeContext {
  readonly currentKey: K;
  readonly timerService: TimerService;
}

/** The timer at hand. */
export interface TimerContext<K extends Key = Key> extends KeyedProcessContext<K> {
  /** The time that the timer was set for. */
  readonly timestamp: number;
  readonly timeDomain: TimeDomain;
}

/** Broadcast state, as all but the broadcast side see it. */
export interface BroadcastReader {
  getBroadcastState<K, V>(descriptor: MapStateDescriptor<K, V>): ReadonlyMap<K, V>;
}

/** The broadcast record at hand. Every subtask must make the same changes to its copy of the state. */
export interface BroadcastContext extends ProcessContext {
  getBroadcastState<K, V>(descriptor: MapStateDescriptor<K, V>): Map<K, V>;
}

/** The broadcast record at hand, in a keyed function. */
export interface KeyedBroadcastContext<K extends Key = Key> extends BroadcastContext {
  /** Calls `visit` for each of this subtask's keys that holds this state, in no promised order. */
  applyToKeyedState<D extends StateDescriptor>(
    descriptor: D,
    visit: (key: K, state: StateOf<D>) => void,
  ): void;
}

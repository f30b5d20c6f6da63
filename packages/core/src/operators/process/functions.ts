/** The six process functions. All methods but `open` and `close` are synchronous. */
import type { Key } from '../../keys/key.ts';
import type {
  BroadcastContext,
  BroadcastReader,
  Collector,
  KeyedBroadcastContext,
  KeyedProcessContext,
  KeyedRuntimeContext,
  ProcessContext,
  RuntimeContext,
  TimerContext,
} from './contexts.ts';

/**
 * A function, or a factory of it. Pass a factory if the function keeps fields of its own, so that
 * each subtask and restart gets a new one.
 */
export type OrFactory<F> = F | (() => F);

/** Set-up and clean-up, which run for each subtask and restart. */
export interface Lifecycle<C = RuntimeContext> {
  /** Runs before the first record, with state already restored. */
  open?(ctx: C): void | Promise<void>;
  /** Runs once however the job ends, even if `open` threw or never ran. */
  close?(): void | Promise<void>;
}

/** Handles each record of a stream. */
export interface ProcessFunction<T, O> extends Lifecycle {
  processElement(value: T, ctx: ProcessContext, out: Collector<O>): void;
}

/** Handles each record of a keyed stream, with state and timers for each key. */
export interface KeyedProcessFunction<K extends Key, T, O> extends Lifecycle<KeyedRuntimeContext> {
  processElement(value: T, ctx: KeyedProcessContext<K>, out: Collector<O>): void;
  onTimer?(timestamp: number, ctx: TimerContext<K>, out: Collector<O>): void;
}

/** Handles the records of two connected streams. */
export interface CoProcessFunction<A, B, O> extends Lifecycle {
  processElement1(value: A, ctx: ProcessContext, out: Collector<O>): void;
  processElement2(value: B, ctx: ProcessContext, out: Collector<O>): void;
}

/** Handles the records of two connected keyed streams, which share each key's state and timers. */
export interface KeyedCoProcessFunction<
  K extends Key,
  A,
  B,
  O,
> extends Lifecycle<KeyedRuntimeContext> {
  processElement1(value: A, ctx: KeyedProcessContext<K>, out: Collector<O>): void;
  processElement2(value: B, ctx: KeyedProcessContext<K>, out: Collector<O>): void;
  onTimer?(timestamp: number, ctx: TimerContext<K>, out: Collector<O>): void;
}

/** Handles a stream in the light of state that a broadcast stream keeps up to date. */
export interface BroadcastProcessFunction<T, B, O> extends Lifecycle {
  processElement(value: T, ctx: ProcessContext & BroadcastReader, out: Collector<O>): void;
  processBroadcastElement(value: B, ctx: BroadcastContext, out: Collector<O>): void;
}

/** Handles a keyed stream in the light of state that a broadcast stream keeps up to date. */
export interface KeyedBroadcastProcessFunction<
  K extends Key,
  T,
  B,
  O,
> extends Lifecycle<KeyedRuntimeContext> {
  processElement(value: T, ctx: KeyedProcessContext<K> & BroadcastReader, out: Collector<O>): void;
  processBroadcastElement(value: B, ctx: KeyedBroadcastContext<K>, out: Collector<O>): void;
  onTimer?(timestamp: number, ctx: TimerContext<K> & BroadcastReader, out: Collector<O>): void;
}

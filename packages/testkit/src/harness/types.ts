/** What a test sees of one process function. */
import type {
  Duration,
  Key,
  ListState,
  ListStateDescriptor,
  MapStateDescriptor,
  OutputTag,
  StateDescriptor,
  StateOf,
  TimeDomain,
  TimestampedValue,
} from 'tidemark';

declare const opaque: unique symbol;

/** State, timers and both clocks, as the bytes of a checkpoint. Any harness of the same kind can restore it. */
export interface HarnessSnapshot {
  readonly [opaque]: true;
}

/** Options of every harness. */
export interface HarnessOptions {
  /** Whether state must pass the codecs, and a kept context or a changed broadcast value is an error. Default: true. */
  readonly strict?: boolean;
}

/**
 * One subtask of the real operator around a function, on a clock that starts at 0. Each step is
 * synchronous, and throws what would have failed the job.
 */
export interface Harness<O> {
  /** Copies of all that the function has emitted. */
  readonly values: O[];
  /** The same, with timestamps. */
  readonly records: TimestampedValue<O>[];
  readonly currentWatermark: number;
  readonly currentProcessingTime: number;
  /** Returns `values` and empties it, so that each step's output can be checked by itself. */
  takeValues(): O[];
  /** Copies of all that the function has sent to a side output. */
  sideOutput<S>(tag: OutputTag<S>): S[];
  /** The function's operator state, to seed or to read. Pass the options that the function passes. */
  operatorState<T>(
    descriptor: ListStateDescriptor<T>,
    options?: { readonly union?: boolean },
  ): ListState<T>;
  /** Runs the function's `open`. The first step does that too, so await this only if `open` is async. */
  open(): Promise<void>;
  /** Raises the watermark of every input, or of one, and fires the event-time timers that are due. */
  watermark(watermark: number, input?: 1 | 2): void;
  /** Moves processing time on, stopping at each timer that falls due. */
  advance(duration: Duration): void;
  /** Ends all inputs, which fires every event-time timer. */
  end(): void;
  /** Takes the state as it is now. */
  snapshot(): HarnessSnapshot;
  /**
   * Closes the function and starts it anew from a snapshot, so that all it kept outside state is
   * lost if it was given as a factory. Output so far stays. Also revives a harness that has failed.
   */
  restore(snapshot: HarnessSnapshot): void;
  /** Runs the function's `close`. Await it if that is async. */
  close(): void | Promise<void>;
}

/** A timer that has yet to fire. */
export interface PendingTimer<K> {
  readonly key: K;
  readonly time: number;
  readonly timeDomain: TimeDomain;
}

/** What the harnesses of keyed functions add. */
export interface KeyedHarness<K extends Key, O> extends Harness<O> {
  /** The keys that hold state or timers. It is empty once a function has cleaned up after itself. */
  readonly keys: K[];
  /** The event-time timers and then the processing-time timers, each in firing order. */
  readonly timers: PendingTimer<K>[];
  /** One key's state, to seed or to read: the handle that `ctx.getState` gives, fixed to that key. */
  state<D extends StateDescriptor>(key: K, descriptor: D): StateOf<D>;
}

/** The input of a function that has one. */
export interface OneInput<T> {
  processElement(value: T, timestamp?: number): void;
}

/** The inputs of a function over two connected streams. */
export interface TwoInputs<A, B> {
  processElement1(value: A, timestamp?: number): void;
  processElement2(value: B, timestamp?: number): void;
}

/** The inputs of a broadcast function. The broadcast stream is input 2. */
export interface BroadcastInputs<T, B> extends OneInput<T> {
  processBroadcastElement(value: B, timestamp?: number): void;
  /** The broadcast state, to seed or to read. After `restore`, ask for it again. */
  broadcastState<K, V>(descriptor: MapStateDescriptor<K, V>): Map<K, V>;
}

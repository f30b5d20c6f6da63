import { invalid, requireFunction, requireOptions } from '../errors/checks.ts';
import type { Key, KeySelector } from '../keys/key.ts';
import { aggregation, type AggregationKind } from '../operators/aggregations.ts';
import type { KeyedProcessFunction, OrFactory } from '../operators/process/functions.ts';
import type { ConnectOptions } from '../operators/ordering/ordered-inputs.ts';
import { sortOperator, type SortOptions } from '../operators/ordering/sort.ts';
import { reduceFold } from '../operators/rolling.ts';
import { globalWindows, type WindowAssigner } from '../operators/window/assigners.ts';
import type { StateOptions } from '../state/descriptors.ts';
import {
  BroadcastStream,
  checkConnectOptions,
  KeyedBroadcastConnectedStream,
} from './broadcast-streams.ts';
import { repartition, type Builder, type Ports } from './builder.ts';
import { ConnectedStreams, KeyedConnectedStreams } from './connected-streams.ts';
import { addStep, DataStream } from './data-stream.ts';
import { processNode, rollingNode, scanNode } from './steps.ts';
import { intervalJoin, type IntervalJoin } from './windows/interval-join.ts';
import { byCount, WindowedStream } from './windows/windowed-stream.ts';

/** The fields of `T`, or for a tuple the positions, whose values are of type `V`. */
export type FieldOf<T, V> = T extends V
  ? undefined
  : T extends readonly unknown[]
    ? number
    : { [F in keyof T]-?: T[F] extends V ? F : never }[keyof T];

/** What can be added up. */
export type Summable = number | bigint;
/** What has a least and a greatest. */
export type Comparable = Summable | string | Date;

/** A stream whose records are grouped by a key of type `K`. */
export class KeyedStream<T, K extends Key = Key> {
  /** @internal */
  readonly builder: Builder;
  /** @internal */
  readonly ports: Ports;
  /** @internal */
  readonly keyOf: KeySelector<never, K>;

  /** @internal */
  constructor(builder: Builder, ports: Ports, keyOf: KeySelector<T, K>) {
    this.builder = builder;
    this.ports = repartition(ports, { kind: 'key', keyOf });
    this.keyOf = keyOf;
  }

  /** Handles each record with a function that has state and timers for each key. */
  process<O>(fn: OrFactory<KeyedProcessFunction<K, T, O>>): DataStream<O> {
    const { ports, keyOf } = this;
    return addStep(this.builder, processNode(fn, [{ ports, keyOf, method: 'processElement' }]));
  }

  /**
   * Emits the key's running result after each record; its first record passes unchanged. What is
   * emitted is also the state, so return a new value instead of changing the old.
   */
  reduce(reduce: (accumulated: T, value: T) => T, options?: StateOptions<T>): DataStream<T> {
    const fold = reduceFold(requireFunction(reduce, "reduce's argument"));
    return addStep(
      this.builder,
      rollingNode('reduce', this, options, () => fold),
    );
  }

  /** As `DataStream.scan`, with an accumulator for each key. */
  scan<A>(
    step: (accumulator: A, value: T) => A,
    seed: A | (() => A),
    options?: StateOptions<A>,
  ): DataStream<A> {
    return addStep(this.builder, scanNode(this, step, seed, options));
  }

  /** The running sum of a field, or of the records if they are numbers. Other fields stay those of the key's first record. */
  sum(field?: FieldOf<T, Summable>, options?: StateOptions<T>): DataStream<T> {
    return this.#aggregate('sum', field, options);
  }

  /** The running minimum of a field. Other fields stay those of the key's first record. */
  min(field?: FieldOf<T, Comparable>, options?: StateOptions<T>): DataStream<T> {
    return this.#aggregate('min', field, options);
  }

  /** The running maximum of a field. Other fields stay those of the key's first record. */
  max(field?: FieldOf<T, Comparable>, options?: StateOptions<T>): DataStream<T> {
    return this.#aggregate('max', field, options);
  }

  /** The whole record with the least value of a field so far; the earlier one on a tie. */
  minBy(field: FieldOf<T, Comparable>, options?: StateOptions<T>): DataStream<T> {
    return this.#aggregate('minBy', field, options);
  }

  /** The whole record with the greatest value of a field so far; the earlier one on a tie. */
  maxBy(field: FieldOf<T, Comparable>, options?: StateOptions<T>): DataStream<T> {
    return this.#aggregate('maxBy', field, options);
  }

  /** Emits each key's records in timestamp order, each once the watermark has reached it. */
  sortByEventTime(options: SortOptions<T> = {}): DataStream<T> {
    const logic = sortOperator(
      this.keyOf,
      requireOptions(options, 'sortByEventTime', ['lateData', 'codec']),
    );
    return addStep(this.builder, {
      kind: 'sortByEventTime',
      inputs: [this.ports],
      stateful: true,
      logic,
    });
  }

  /** Groups each key's records into windows. */
  window(assigner: WindowAssigner<T>): WindowedStream<T, K> {
    return new WindowedStream(this, assigner);
  }

  /** Windows of `size` records of a key or, with `slide`, the last `size` at every `slide`th. An unfilled one never fires. */
  countWindow(size: number, slide?: number): WindowedStream<T, K> {
    return byCount(this.window(globalWindows()), size, slide);
  }

  /** Pairs each record with those of another stream that have its key and are close to it in event time. */
  intervalJoin<R>(other: KeyedStream<R, K>): IntervalJoin<K, T, R> {
    return intervalJoin(this, other);
  }

  /** Pairs this stream with another, for a function with two inputs. It is keyed unless `other` is a plain stream. */
  connect<B>(
    other: BroadcastStream<B>,
    options?: ConnectOptions,
  ): KeyedBroadcastConnectedStream<K, T, B>;
  connect<B>(other: KeyedStream<B, K>): KeyedConnectedStreams<K, T, B>;
  connect<B>(other: DataStream<B>): ConnectedStreams<T, B>;
  connect<B>(
    other: BroadcastStream<B> | KeyedStream<B, K> | DataStream<B>,
    options?: ConnectOptions,
  ): unknown {
    this.builder.requireSame(other?.builder, 'connect');
    const checked = checkConnectOptions(other, options);
    if (other instanceof BroadcastStream)
      return new KeyedBroadcastConnectedStream(this, other, checked);
    if (other instanceof KeyedStream) return new KeyedConnectedStreams(this, other);
    return new ConnectedStreams(this.toDataStream(), other);
  }

  /** The same records, each in its key's subtask, for the methods of a plain stream. */
  toDataStream(): DataStream<T> {
    return new DataStream(this.builder, this.ports);
  }

  #aggregate(
    kind: AggregationKind,
    field: unknown,
    options: StateOptions<T> | undefined,
  ): DataStream<T> {
    const name = requireField(field, kind);
    return addStep(
      this.builder,
      rollingNode(kind, this, options, (host) => aggregation(kind, name, host.specialize)),
    );
  }
}

export function requireField(field: unknown, owner: string): string | number | undefined {
  if (field === undefined || typeof field === 'string' || typeof field === 'number') return field;
  throw invalid(`${owner}'s argument`, 'the name of a field or a position in a tuple', field);
}

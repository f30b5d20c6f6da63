import { requireFunction } from '../errors/checks.ts';
import type { Key } from '../keys/key.ts';
import type {
  CoProcessFunction,
  KeyedCoProcessFunction,
  OrFactory,
} from '../operators/process/functions.ts';
import { flatMapOperator, mapOperator } from '../operators/stateless.ts';
import type { Builder } from './builder.ts';
import { addStep, type DataStream } from './data-stream.ts';
import type { KeyedStream } from './keyed-stream.ts';
import { processNode, type Feed } from './steps.ts';

/** What both kinds of connected streams can do. */
export abstract class StreamPair<A, B> {
  readonly #builder: Builder;
  readonly #feeds: readonly Feed[];

  /** @internal */
  constructor(builder: Builder, feeds: readonly Feed[]) {
    this.#builder = builder;
    this.#feeds = feeds;
  }

  /** Replaces each record, with one function for each input. */
  map<X, Y>(first: (value: A) => X, second: (value: B) => Y): DataStream<X | Y> {
    return this.#both('coMap', mapOperator, [first, second]);
  }

  /** Replaces each record with the items of an iterable, with one function for each input. */
  flatMap<X, Y>(
    first: (value: A) => Iterable<X> & object,
    second: (value: B) => Iterable<Y> & object,
  ): DataStream<X | Y> {
    return this.#both('coFlatMap', flatMapOperator, [first, second]);
  }

  /** @internal */
  protected coProcess<O>(fn: OrFactory<object>): DataStream<O> {
    const inputs = this.#feeds.map(({ ports, keyOf }, index) => ({
      ports,
      keyOf,
      method: `processElement${index + 1}`,
    }));
    return addStep(this.#builder, processNode(fn, inputs));
  }

  #both<O>(
    kind: string,
    operator: typeof mapOperator,
    callbacks: ((value: never) => unknown)[],
  ): DataStream<O> {
    for (const callback of callbacks)
      requireFunction(callback, 'The argument for each of two connected streams');
    return addStep(this.#builder, {
      kind,
      inputs: this.#feeds.map(({ ports }) => ports),
      logic: operator(...callbacks),
    });
  }
}

/** Two streams on their way into one operator, which takes their records in order of arrival. */
export class ConnectedStreams<A, B> extends StreamPair<A, B> {
  readonly #first: DataStream<A>;
  readonly #second: DataStream<B>;

  /** @internal */
  constructor(first: DataStream<A>, second: DataStream<B>) {
    super(first.builder, [{ ports: first.ports }, { ports: second.ports }]);
    this.#first = first;
    this.#second = second;
  }

  /** Groups both streams by keys of one type, so that records with equal keys share state. */
  keyBy<K extends Key>(
    first: (value: A) => K,
    second: (value: B) => K,
  ): KeyedConnectedStreams<K, A, B> {
    return new KeyedConnectedStreams(this.#first.keyBy(first), this.#second.keyBy(second));
  }

  /** Handles the records of both inputs with one function. */
  process<O>(fn: OrFactory<CoProcessFunction<A, B, O>>): DataStream<O> {
    return this.coProcess(fn);
  }
}

/** Two keyed streams on their way into one operator. */
export class KeyedConnectedStreams<K extends Key, A, B> extends StreamPair<A, B> {
  /** @internal */
  constructor(first: KeyedStream<A, K>, second: KeyedStream<B, K>) {
    super(first.builder, [first, second]);
  }

  /** Handles the records of both inputs with one function, which has state and timers for each key. */
  process<O>(fn: OrFactory<KeyedCoProcessFunction<K, A, B, O>>): DataStream<O> {
    return this.coProcess(fn);
  }
}

import { Readable } from 'node:stream';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Observable, OperatorFunction } from 'rxjs';
import {
  invalid,
  requireFunction,
  requireInteger,
  requireName,
  requireOptions,
} from '../errors/checks.ts';
import { mistake } from '../errors/error.ts';
import type { Key } from '../keys/key.ts';
import { assignWatermarksOperator } from '../operators/assign-watermarks.ts';
import { AsyncOperator } from '../operators/async/async-operator.ts';
import {
  asyncSettings,
  type AsyncFunction,
  type AsyncOptions,
} from '../operators/async/options.ts';
import type { OperatorFactory } from '../operators/operator.ts';
import type { ConnectOptions } from '../operators/ordering/ordered-inputs.ts';
import type { OutputTag } from '../operators/output-tag.ts';
import type { OrFactory, ProcessFunction } from '../operators/process/functions.ts';
import { pipeOperator, RX_STATE } from '../operators/rx-pipe.ts';
import type { Sink, SinkFunction } from '../operators/sink/sink.ts';
import { filterOperator, flatMapOperator, mapOperator } from '../operators/stateless.ts';
import { takeOperator } from '../operators/take.ts';
import { validateOperator, type ValidateOptions } from '../operators/validate.ts';
import { globalWindows, type WindowAssigner } from '../operators/window/assigners.ts';
import type { JobNode } from '../runtime/plan.ts';
import type { StateDescriptor, StateOptions } from '../state/descriptors.ts';
import { settingsOf, type WatermarkStrategy } from '../time/watermark-strategy.ts';
import {
  BroadcastConnectedStream,
  BroadcastStream,
  checkConnectOptions,
} from './broadcast-streams.ts';
import {
  FORWARD,
  repartition,
  requireSideOutputs,
  type Builder,
  type NodeSpec,
  type Ports,
} from './builder.ts';
import { ConnectedStreams } from './connected-streams.ts';
import { printSink } from './ends/print.ts';
import { collectResults, observeResults, ResultIterator, runInto } from './ends/results.ts';
import { sinkNode, type StreamSink } from './ends/sink-node.ts';
import type { RunOptions } from './environment.ts';
import { KeyedStream } from './keyed-stream.ts';
import { processNode, scanNode } from './steps.ts';
import {
  CoGroupedWindows,
  JoinedWindows,
  pairStreams,
  type PairedStreams,
} from './windows/window-join.ts';
import { AllWindowedStream, byCount } from './windows/windowed-stream.ts';

type Rx<A, B> = OperatorFunction<A, B>;

/** A stream of records of type `T`. Its methods only describe; nothing runs until the job starts. */
export class DataStream<T> implements AsyncIterable<T> {
  /** @internal */
  readonly builder: Builder;
  /** @internal */
  readonly ports: Ports;

  /** @internal */
  constructor(builder: Builder, ports: Ports) {
    this.builder = builder;
    this.ports = ports;
  }

  /** Replaces each record. */
  map<O>(project: (value: T) => O): DataStream<O> {
    return this.#step('map', mapOperator(requireFunction(project, "map's argument")));
  }

  /** Keeps the records that pass a test. */
  filter<S extends T>(test: (value: T) => value is S): DataStream<S>;
  filter(test: (value: T) => unknown): DataStream<T>;
  filter(test: (value: T) => unknown): DataStream<T> {
    return this.#step('filter', filterOperator(requireFunction(test, "filter's argument")));
  }

  /**
   * Replaces each record with the items of an array or other iterable. Backpressure acts between
   * records, so the items of one record must fit in memory.
   */
  flatMap<O>(expand: (value: T) => Iterable<O> & object): DataStream<O> {
    return this.#step('flatMap', flatMapOperator(requireFunction(expand, "flatMap's argument")));
  }

  /**
   * Emits the accumulator after each record, and never the seed. The seed is copied, or called if it
   * is a function. What is emitted is also the state, so return a new value instead of changing the old.
   */
  scan<A>(
    step: (accumulator: A, value: T) => A,
    seed: A | (() => A),
    options?: StateOptions<A>,
  ): DataStream<A> {
    return addStep(this.builder, scanNode(this, step, seed, options));
  }

  /** Ends the stream after `count` records, and stops the sources that nothing else needs. */
  take(count: number): DataStream<T> {
    return this.#step(
      'take',
      takeOperator(requireInteger(count, "take's argument", 0)),
      WHOLE_STREAM,
    );
  }

  /** Ends the stream, as `take` does, at the first record that fails a test. `inclusive` emits that one. */
  takeWhile<S extends T>(test: (value: T) => value is S): DataStream<S>;
  takeWhile(test: (value: T) => unknown, options?: { readonly inclusive?: boolean }): DataStream<T>;
  takeWhile(test: (value: T) => unknown, options: { inclusive?: boolean } = {}): DataStream<T> {
    const { inclusive } = requireOptions(options, 'takeWhile', ['inclusive']);
    requireFunction(test, "takeWhile's argument");
    return this.#step('takeWhile', takeOperator(Infinity, test, inclusive), WHOLE_STREAM);
  }

  /**
   * Checks each record with a Standard Schema, such as one of zod, and emits what the schema makes
   * of it; or with a test, and emits it unchanged. By default the first bad record fails the job.
   */
  validate<O>(schema: StandardSchemaV1<unknown, O>, options?: ValidateOptions<T>): DataStream<O>;
  validate<S extends T>(
    test: (value: T) => value is S,
    options?: ValidateOptions<T>,
  ): DataStream<S>;
  validate(test: (value: T) => unknown, options?: ValidateOptions<T>): DataStream<T>;
  validate<O>(
    rule: StandardSchemaV1 | ((value: T) => unknown),
    options: ValidateOptions<T> = {},
  ): DataStream<O> {
    return this.#step('validate', validateOperator(rule, options));
  }

  /**
   * Replaces each record with the result of an asynchronous call, many of which run at once. A
   * restore repeats the calls whose results had not been emitted, so they must be safe to repeat.
   */
  mapAsync<O>(call: AsyncFunction<T, O>, options: AsyncOptions<T, NoInfer<O>> = {}): DataStream<O> {
    const settings = asyncSettings(
      call as AsyncFunction<unknown, unknown>,
      options as AsyncOptions<unknown, unknown>,
    );
    return this.#step('mapAsync', (host) => new AsyncOperator(host, settings), { stateful: true });
  }

  /** Handles each record with a function that can emit any number, also to side outputs. */
  process<O>(fn: OrFactory<ProcessFunction<T, O>>): DataStream<O> {
    return addStep(
      this.builder,
      processNode(fn, [{ ports: this.ports, method: 'processElement' }]),
    );
  }

  /**
   * Runs Rx operators over the whole stream. A result takes the timestamp of the last record that
   * went in. Their state is in no checkpoint, and they know no backpressure.
   */
  pipe<A>(a: Rx<T, A>): DataStream<A>;
  pipe<A, B>(a: Rx<T, A>, b: Rx<A, B>): DataStream<B>;
  pipe<A, B, C>(a: Rx<T, A>, b: Rx<A, B>, c: Rx<B, C>): DataStream<C>;
  pipe<A, B, C, D>(a: Rx<T, A>, b: Rx<A, B>, c: Rx<B, C>, d: Rx<C, D>): DataStream<D>;
  pipe<A, B, C, D, E>(
    a: Rx<T, A>,
    b: Rx<A, B>,
    c: Rx<B, C>,
    d: Rx<C, D>,
    e: Rx<D, E>,
  ): DataStream<E>;
  pipe(...operators: Rx<never, unknown>[]): DataStream<unknown> {
    for (const operator of operators) requireFunction(operator, "Each of pipe's arguments");
    const logic = pipeOperator(operators as Rx<unknown, unknown>[]);
    return this.#step('pipe', logic, { parallelism: 'single', checkpointCaveat: RX_STATE });
  }

  /** Gives each record an event time and derives watermarks, in place of those it had. */
  assignTimestampsAndWatermarks(strategy: WatermarkStrategy<T>): DataStream<T> {
    const settings = settingsOf(strategy);
    if (settings.alignment) {
      const message =
        'Only a source can be paused for alignment. Give it the strategy: addSource(source, { watermarks }).';
      throw mistake('INVALID_GRAPH', message);
    }
    return this.#step('watermarks', assignWatermarksOperator(settings), {
      assignsWatermarks: true,
      stateful: true,
    });
  }

  /** Merges streams, in no promised order between them. Event time is that of the slowest. */
  union<Others extends unknown[]>(
    ...others: { [I in keyof Others]: DataStream<Others[I]> }
  ): DataStream<T | Others[number]> {
    for (const other of others) this.builder.requireSame(other?.builder, 'union');
    return new DataStream(
      this.builder,
      [this, ...others].flatMap((stream) => stream.ports),
    );
  }

  /** Pairs this stream with another, or with a broadcast one, for a function with two inputs. */
  connect<B>(other: BroadcastStream<B>, options?: ConnectOptions): BroadcastConnectedStream<T, B>;
  connect<B>(other: DataStream<B>): ConnectedStreams<T, B>;
  connect<B>(
    other: BroadcastStream<B> | DataStream<B>,
    options?: ConnectOptions,
  ): BroadcastConnectedStream<T, B> | ConnectedStreams<T, B> {
    this.builder.requireSame(other?.builder, 'connect');
    const checked = checkConnectOptions(other, options);
    return other instanceof BroadcastStream
      ? new BroadcastConnectedStream(this, other, checked)
      : new ConnectedStreams(this, other);
  }

  /** Sends each record to every subtask of the next operator. With descriptors, it can keep broadcast state. */
  broadcast(): DataStream<T>;
  broadcast(...states: [StateDescriptor<'map'>, ...StateDescriptor<'map'>[]]): BroadcastStream<T>;
  broadcast(...states: StateDescriptor<'map'>[]): DataStream<T> | BroadcastStream<T> {
    const ports = repartition(this.ports, { kind: 'broadcast' });
    return states.length === 0
      ? new DataStream(this.builder, ports)
      : new BroadcastStream(this.builder, ports, states);
  }

  /** Groups the records by key, so that each key has state and timers of its own. */
  keyBy<K extends Key>(keyOf: (value: T) => K): KeyedStream<T, K> {
    return new KeyedStream(this.builder, this.ports, requireFunction(keyOf, "keyBy's argument"));
  }

  /** Groups the whole stream into windows, in one subtask. */
  windowAll(assigner: WindowAssigner<T>): AllWindowedStream<T> {
    return new AllWindowedStream(this, assigner);
  }

  /** As `KeyedStream.countWindow`, over the whole stream. */
  countWindowAll(size: number, slide?: number): AllWindowedStream<T> {
    return byCount(this.windowAll(globalWindows()), size, slide);
  }

  /** Pairs each record with those of another stream that share its key and window. */
  join<R>(other: DataStream<R>): PairedStreams<T, R, JoinedWindows<T, R>> {
    return pairStreams(this, other, 'join', JoinedWindows<T, R>);
  }

  /** Brings together the records of two streams that share a key and window, for outer joins and the like. */
  coGroup<R>(other: DataStream<R>): PairedStreams<T, R, CoGroupedWindows<T, R>> {
    return pairStreams(this, other, 'coGroup', CoGroupedWindows<T, R>);
  }

  /** Deals the records out in turn to as many subtasks as the environment's parallelism. Order is lost. */
  rebalance(): DataStream<T> {
    return new DataStream(this.builder, repartition(this.ports, { kind: 'rebalance' }));
  }

  /** The records that the operator of this stream has sent to a side output. */
  getSideOutput<S>(tag: OutputTag<S>): DataStream<S> {
    const node = this.#node('getSideOutput');
    if (typeof tag?.name !== 'string')
      throw invalid("getSideOutput's argument", 'made by outputTag', tag);
    requireSideOutputs(node);
    return new DataStream(this.builder, [{ node, tag: tag.name, partitioning: FORWARD }]);
  }

  /** Names the operator of this stream in errors, plans and metrics. */
  name(name: string): this {
    this.#node('name').name = requireName(name, "An operator's name");
    return this;
  }

  /** Fixes the id under which the operator's state is stored, so that it survives changes to the job. */
  uid(uid: string): this {
    this.#node('uid').uid = requireName(uid, "An operator's uid");
    return this;
  }

  /** Ends the stream in a sink, or in a function. A promise that the function returns is backpressure. */
  addSink<C = unknown, S = unknown>(sink: Sink<T, C, S> | SinkFunction<T>): StreamSink {
    const stream = addStep(this.builder, sinkNode(this.ports, sink as Sink<T>));
    const handle: StreamSink = {
      name: (name) => (stream.name(name), handle),
      uid: (uid) => (stream.uid(uid), handle),
    };
    return handle;
  }

  /** Writes each record as a line to standard output, after `label> ` if one is given. */
  print(label?: string): StreamSink {
    return this.addSink(printSink(label));
  }

  /** Runs the job to its end, and returns this stream's records. */
  async executeAndCollect(options: RunOptions = {}): Promise<T[]> {
    const { signal } = requireOptions(options, 'executeAndCollect', ['signal']);
    return collectResults(runInto(this.builder, this.ports, 'executeAndCollect'), signal);
  }

  /** Each subscription runs the job, and unsubscribing cancels it. */
  toObservable(): Observable<T> {
    return observeResults(runInto(this.builder, this.ports, 'toObservable'));
  }

  /** An object-mode stream. Reading starts the job and paces it; destroying the stream cancels it. */
  toReadable(): Readable {
    return Readable.from(this);
  }

  /** Each `for await` runs the job and paces it; leaving the loop cancels it. */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return new ResultIterator(runInto(this.builder, this.ports, 'for await'));
  }

  #step<O>(kind: string, logic: OperatorFactory, more?: Partial<NodeSpec>): DataStream<O> {
    return addStep(this.builder, { kind, inputs: [this.ports], logic, ...more });
  }

  #node(owner: string): JobNode {
    if (this.ports.length === 1) return this.ports[0]!.node;
    throw mistake(
      'INVALID_GRAPH',
      `${owner} applies to one operator, and a union is none. Call it before the union.`,
    );
  }
}

const WHOLE_STREAM = { parallelism: 'single', stateful: true } as const;

/** Adds a node to the graph, and returns the stream of its results. */
export function addStep<O>(builder: Builder, spec: NodeSpec): DataStream<O> {
  return new DataStream(builder, [{ node: builder.add(spec), partitioning: FORWARD }]);
}

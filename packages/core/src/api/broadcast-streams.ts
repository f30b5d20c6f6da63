import { invalid, requireInteger, requireOneOf, requireOptions } from '../errors/checks.ts';
import { mistake } from '../errors/error.ts';
import type { Key } from '../keys/key.ts';
import { withOrderedInputs, type ConnectOptions } from '../operators/ordering/ordered-inputs.ts';
import type {
  BroadcastProcessFunction,
  KeyedBroadcastProcessFunction,
  OrFactory,
} from '../operators/process/functions.ts';
import type { StateDescriptor } from '../state/descriptors.ts';
import type { Builder, Ports } from './builder.ts';
import { addStep, type DataStream } from './data-stream.ts';
import type { KeyedStream } from './keyed-stream.ts';
import { processNode, type Feed } from './steps.ts';

declare const carries: unique symbol;

/** A stream that reaches every subtask and keeps broadcast state there. Pass it to `connect`. */
export class BroadcastStream<out T> {
  declare readonly [carries]: T;
  /** @internal */
  readonly builder: Builder;
  /** @internal */
  readonly ports: Ports;
  /** @internal */
  readonly states: readonly StateDescriptor<'map'>[];

  /** @internal */
  constructor(builder: Builder, ports: Ports, states: readonly StateDescriptor<'map'>[]) {
    for (const state of states) {
      if (state?.kind !== 'map' || state.options.ttl !== undefined) {
        throw invalid('Broadcast state', 'described by mapState, without a ttl', state);
      }
    }
    this.builder = builder;
    this.ports = ports;
    this.states = states;
  }
}

/** A stream and a broadcast stream on their way into one operator. */
export class BroadcastConnectedStream<T, B> {
  readonly #main: DataStream<T>;
  readonly #broadcast: BroadcastStream<B>;
  readonly #options: ConnectOptions;

  /** @internal */
  constructor(main: DataStream<T>, broadcast: BroadcastStream<B>, options: ConnectOptions) {
    this.#main = main;
    this.#broadcast = broadcast;
    this.#options = options;
  }

  /** Handles the records of both inputs with one function. */
  process<O>(fn: OrFactory<BroadcastProcessFunction<T, B, O>>): DataStream<O> {
    return broadcastProcess({ ports: this.#main.ports }, this.#broadcast, this.#options, fn);
  }
}

/** A keyed stream and a broadcast stream on their way into one operator. */
export class KeyedBroadcastConnectedStream<K extends Key, T, B> {
  readonly #main: KeyedStream<T, K>;
  readonly #broadcast: BroadcastStream<B>;
  readonly #options: ConnectOptions;

  /** @internal */
  constructor(main: KeyedStream<T, K>, broadcast: BroadcastStream<B>, options: ConnectOptions) {
    this.#main = main;
    this.#broadcast = broadcast;
    this.#options = options;
  }

  /** Handles the records of both inputs with one function, which has state and timers for each key. */
  process<O>(fn: OrFactory<KeyedBroadcastProcessFunction<K, T, B, O>>): DataStream<O> {
    return broadcastProcess(this.#main, this.#broadcast, this.#options, fn);
  }
}

function broadcastProcess<O>(
  { ports, keyOf }: Feed,
  broadcast: BroadcastStream<unknown>,
  options: ConnectOptions,
  fn: OrFactory<object>,
): DataStream<O> {
  const node = processNode(fn, [
    { ports, keyOf, method: 'processElement' },
    { ports: broadcast.ports, broadcast: broadcast.states, method: 'processBroadcastElement' },
  ]);
  return addStep(broadcast.builder, {
    ...node,
    timeFromFirstInput: options.watermarks === 'main',
    holdsBack: options.waitFor ? 'first' : options.order && 'either',
    logic: (host) => withOrderedInputs(host, node.logic(host), options, keyOf),
  });
}

export function checkConnectOptions(
  other: unknown,
  options: ConnectOptions | undefined,
): ConnectOptions {
  if (options === undefined) return {};
  if (!(other instanceof BroadcastStream)) {
    throw mistake(
      'INVALID_OPTION',
      'connect takes options only with a broadcast stream: connect(other.broadcast(state), options).',
    );
  }
  const { waitFor, order, watermarks, maxHeld } = requireOptions(options, 'connect', [
    'waitFor',
    'order',
    'watermarks',
    'maxHeld',
  ]);
  if (waitFor !== undefined && waitFor !== 'end' && typeof waitFor !== 'function') {
    throw invalid('waitFor', "'end' or a function", waitFor);
  }
  if (order !== undefined) requireOneOf(order, 'order', ['event-time']);
  if (watermarks !== undefined) requireOneOf(watermarks, 'watermarks', ['main']);
  if (maxHeld !== undefined) requireInteger(maxHeld, 'maxHeld', 1);
  if (waitFor && order) {
    throw mistake(
      'INVALID_OPTION',
      'connect takes waitFor or order, not both: each would wait for what the other holds back.',
    );
  }
  return { ...options };
}

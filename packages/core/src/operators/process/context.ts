import { requireSynchronous } from '../../errors/async-callback.ts';
import { invalid } from '../../errors/checks.ts';
import { mistake } from '../../errors/error.ts';
import type { Key } from '../../keys/key.ts';
import type { Metrics } from '../../metrics/user-metrics.ts';
import type { ListStateDescriptor, StateDescriptor } from '../../state/descriptors.ts';
import { noCurrentKey } from '../../state/key-table.ts';
import type { KeyedStore } from '../../state/keyed-store.ts';
import type { ListState } from '../../state/state.ts';
import type { TimeDomain, TimerService } from '../../state/timers.ts';
import type { Emit, OperatorHost } from '../operator.ts';
import type { OutputTag } from '../output-tag.ts';
import type { Collector } from './contexts.ts';

/** The call that a user's function is in. One object serves them all, so none is allocated. */
export class Call {
  /** Whether a call is under way at all. */
  running = false;
  timestamp: number | undefined = undefined;
  /** Set while a timer fires. */
  domain: TimeDomain | undefined = undefined;
}

/** What an operator lets its function reach. */
export interface Reach {
  readonly keyed?: KeyedStore | undefined;
  readonly timers?: TimerService | undefined;
  /** The broadcast states by name, as this side may use them. */
  readonly broadcast?: ReadonlyMap<string, ReadonlyMap<unknown, unknown>>;
}

/** Implements every context of a process function. The public types each show a part of it. */
export class FunctionContext {
  readonly #host: OperatorHost;
  readonly #call: Call;
  readonly #keyed: KeyedStore | undefined;
  readonly #timers: TimerService | undefined;
  readonly #broadcast: Reach['broadcast'];

  constructor(host: OperatorHost, call: Call, reach: Reach) {
    this.#host = host;
    this.#call = call;
    this.#keyed = reach.keyed;
    this.#timers = reach.timers;
    this.#broadcast = reach.broadcast;
  }

  get operatorName(): string {
    return this.#host.name;
  }

  get subtaskIndex(): number {
    return this.#host.subtaskIndex;
  }

  get parallelism(): number {
    return this.#host.parallelism;
  }

  get signal(): AbortSignal {
    return this.#host.signal;
  }

  get metrics(): Metrics {
    return this.#host.metrics;
  }

  get currentWatermark(): number {
    return this.#host.watermark;
  }

  get currentProcessingTime(): number {
    return this.#host.now();
  }

  get timestamp(): number | undefined {
    return this.#call.timestamp;
  }

  get timeDomain(): TimeDomain | undefined {
    return this.#call.domain;
  }

  get currentKey(): Key {
    return this.#keyed?.table.key ?? refuseUnkeyed();
  }

  get timerService(): TimerService {
    return this.#timers ?? refuseUnkeyed();
  }

  getState(descriptor: StateDescriptor): unknown {
    return (this.#keyed ?? refuseUnkeyed()).handle(descriptor);
  }

  getOperatorState<T>(
    descriptor: ListStateDescriptor<T>,
    options?: { union?: boolean },
  ): ListState<T> {
    return this.#host.unkeyed.list(descriptor, options?.union ? 'union' : 'split');
  }

  getBroadcastState(descriptor: StateDescriptor): ReadonlyMap<unknown, unknown> {
    const state = this.#broadcast?.get(descriptor?.name);
    if (state !== undefined) return state;
    if (descriptor?.kind !== 'map')
      throw invalid('The argument of getBroadcastState', 'made by mapState', descriptor);
    throw mistake(
      'UNKNOWN_BROADCAST_STATE',
      `There is no broadcast state "${descriptor.name}" here. Pass its descriptor to broadcast().`,
    );
  }

  applyToKeyedState(descriptor: StateDescriptor, visit: (key: Key, state: unknown) => void): void {
    const keyed = this.#keyed ?? refuseUnkeyed();
    const state = keyed.handle(descriptor);
    keyed.forEachKey(keyed.cellsOf(descriptor), () =>
      requireSynchronous(visit(keyed.table.key!, state)),
    );
  }

  output(tag: OutputTag<unknown>, value: unknown): void {
    if (!this.#call.running) refuseOutsideCall(this.#host);
    // Without a name, the record would go to the main output.
    if (typeof tag?.name !== 'string')
      throw invalid('The first argument of ctx.output', 'made by outputTag', tag);
    this.#host.output.side(tag.name)(value, this.#call.timestamp);
  }
}

const collectorKernel = (call: Call, next: Emit, refuse: () => never): Collector<unknown> => ({
  collect(value) {
    if (!call.running) refuse();
    // A processing-time timer says nothing about event time.
    next(value, call.domain === 'processing' ? undefined : call.timestamp);
  },
});

export function createCollector(host: OperatorHost, call: Call): Collector<unknown> {
  return host.specialize(collectorKernel)(call, host.output.collect, () => refuseOutsideCall(host));
}

function refuseUnkeyed(): never {
  throw noCurrentKey();
}

function refuseOutsideCall(host: OperatorHost): never {
  const message =
    'The function emitted a record after the call that gave it the context had returned. Emit from a timer, or make asynchronous calls in mapAsync.';
  throw host.fail(mistake('CONTEXT_ESCAPED', message));
}

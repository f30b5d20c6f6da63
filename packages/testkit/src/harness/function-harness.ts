import {
  StreamEnvironment,
  toMillis,
  type DataStream,
  type Duration,
  type Key,
  type ListState,
  type ListStateDescriptor,
  type MapStateDescriptor,
  type OutputTag,
  type StateDescriptor,
  type StateOf,
  type TimestampedValue,
} from 'tidemark';
import {
  builderOf,
  invalid,
  shareKernels,
  type Emit,
  type PlannedOperator,
  type TaskSettings,
} from '#engine';
import { keep } from '../collect-sink.ts';
import { applyStrictness } from '../strict/strictness.ts';
import { Subtask, type Stored } from './subtask.ts';
import type { HarnessOptions, HarnessSnapshot, KeyedHarness, PendingTimer } from './types.ts';

const snapshots = new WeakMap<HarnessSnapshot, Stored>();

/** The members of a state handle that return an iterator, which may read the key as it goes. */
const ITERATORS = new Set<string | symbol>(['keys', 'values', 'entries', Symbol.iterator]);

/** Implements all six harnesses. The public types each show a part of it. */
export class FunctionHarness<K extends Key, O> implements KeyedHarness<K, O> {
  readonly #planned: PlannedOperator;
  readonly #settings: TaskSettings;
  readonly #outputs = new Map<string | undefined, TimestampedValue<unknown>[]>();
  #subtask: Subtask;

  /** `build` declares the operator as a job would, on streams that `input` makes. */
  constructor(build: (input: <T>() => DataStream<T>) => DataStream<O>, options: HarnessOptions) {
    const env = new StreamEnvironment({ logger: false });
    build(() => env.fromIterable([])).addSink(() => {});
    const builder = builderOf(env);
    let plan = builder.plan();
    this.#settings = { ...builder.settings, specialize: shareKernels };
    if (options.strict !== false) [plan] = applyStrictness(plan, this.#settings);
    this.#planned = plan.operators.find(({ node }) => node.kind === 'process')!;
    this.#subtask = this.#create();
  }

  get records(): TimestampedValue<O>[] {
    return [...this.#output()] as TimestampedValue<O>[];
  }

  get values(): O[] {
    return this.records.map(({ value }) => value);
  }

  get currentWatermark(): number {
    return this.#subtask.runner.watermark;
  }

  get currentProcessingTime(): number {
    return this.#subtask.now;
  }

  get keys(): K[] {
    return this.#subtask.runner.keyed.table.keys.filter((key) => key !== undefined) as K[];
  }

  get timers(): PendingTimer<K>[] {
    const { operator, runner } = this.#subtask;
    const { keys } = runner.keyed.table;
    return (['event', 'processing'] as const).flatMap((timeDomain) =>
      (operator.timers?.[timeDomain].pending() ?? []).map(({ slot, time }) => ({
        key: keys[slot] as K,
        time,
        timeDomain,
      })),
    );
  }

  takeValues(): O[] {
    const taken = this.#output().splice(0);
    return taken.map(({ value }) => value as O);
  }

  sideOutput<S>(tag: OutputTag<S>): S[] {
    if (typeof tag?.name !== 'string')
      throw invalid('The argument of sideOutput', 'made by outputTag', tag);
    return this.#output(tag.name).map(({ value }) => value as S);
  }

  state<D extends StateDescriptor>(key: K, descriptor: D): StateOf<D> {
    const withKey = (use: (handle: Record<string | symbol, unknown>) => unknown) => {
      const { keyed } = this.#subtask.runner;
      const handle = keyed.handle(descriptor) as Record<string | symbol, unknown>;
      try {
        keyed.table.select(key);
        const result = use(handle);
        return result === handle ? fixed : result;
      } finally {
        keyed.table.deselect();
      }
    };
    const fixed: object = new Proxy(this.#subtask.runner.keyed.handle(descriptor) as object, {
      get(_, name) {
        const member = withKey((handle) => handle[name]);
        if (typeof member !== 'function' || name === 'constructor') return member;
        return (...parameters: unknown[]) =>
          withKey((handle) => {
            const result: unknown = member.apply(handle, parameters);
            return ITERATORS.has(name) ? Array.from(result as Iterable<unknown>).values() : result;
          });
      },
    });
    return fixed as StateOf<D>;
  }

  operatorState<T>(
    descriptor: ListStateDescriptor<T>,
    options?: { union?: boolean },
  ): ListState<T> {
    return this.#subtask.operator.context.getOperatorState(descriptor, options);
  }

  broadcastState<M, V>(descriptor: MapStateDescriptor<M, V>): Map<M, V> {
    const { operator, runner } = this.#subtask;
    // Refuses a state that was not declared.
    operator.context.getBroadcastState(descriptor);
    return runner.unkeyed.broadcast(descriptor) as Map<M, V>;
  }

  async open(): Promise<void> {
    await this.#subtask.open();
  }

  processElement(value: unknown, timestamp?: number): void {
    this.#push(0, value, timestamp);
  }

  processElement1(value: unknown, timestamp?: number): void {
    this.#push(0, value, timestamp);
  }

  processElement2(value: unknown, timestamp?: number): void {
    this.#push(1, value, timestamp);
  }

  processBroadcastElement(value: unknown, timestamp?: number): void {
    this.#push(1, value, timestamp);
  }

  watermark(watermark: number, input?: 1 | 2): void {
    requireTime(watermark, 'A watermark');
    const subtask = this.#subtask;
    const all = subtask.inputs.map((_, index) => index + 1);
    if (input !== undefined && !all.includes(input))
      throw invalid('The input of a watermark', all.join(' or '), input);
    subtask.step(() => {
      for (const number of input ? [input] : all) subtask.watermark(number - 1, watermark);
    });
  }

  advance(duration: Duration): void {
    this.#subtask.step(() => {}, toMillis(duration, "advance's argument"));
  }

  end(): void {
    this.watermark(Infinity);
    this.#subtask.step(() => this.#subtask.inputs.forEach((input) => input.end()));
  }

  snapshot(): HarnessSnapshot {
    const snapshot = {} as HarnessSnapshot;
    snapshots.set(snapshot, this.#subtask.snapshot());
    return snapshot;
  }

  restore(snapshot: HarnessSnapshot): void {
    const stored = snapshots.get(snapshot);
    if (stored?.watermarks.length !== this.#subtask.inputs.length)
      throw invalid("restore's argument", 'a snapshot from a harness of the same kind', snapshot);
    void this.close();
    this.#subtask = this.#create(stored);
  }

  close(): void | Promise<void> {
    return this.#subtask.close();
  }

  #push(input: number, value: unknown, timestamp: number | undefined): void {
    if (timestamp !== undefined) requireTime(timestamp, "A record's timestamp");
    this.#subtask.step(() => this.#subtask.inputs[input]!.collect(value, timestamp));
  }

  #output(tag?: string): TimestampedValue<unknown>[] {
    if (!this.#outputs.has(tag)) this.#outputs.set(tag, []);
    return this.#outputs.get(tag)!;
  }

  #create(stored?: Stored): Subtask {
    const outputOf =
      (tag?: string): Emit =>
      (value, timestamp) =>
        void this.#output(tag).push(keep(value, timestamp));
    return new Subtask(this.#planned, this.#settings, outputOf, stored);
  }
}

function requireTime(time: number, what: string): void {
  if (typeof time !== 'number' || Number.isNaN(time))
    throw invalid(what, 'a number of milliseconds', time);
}

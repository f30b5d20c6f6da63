import {
  invalid,
  requireFunction,
  requireInteger,
  requireName,
  requireOneOf,
  requireOptions,
} from '../errors/checks.ts';
import type { SimpleKey } from '../keys/key.ts';
import { toMillis, type Duration } from '../time/duration.ts';

/** Stores what is not plain data, such as a class instance, as something that is. */
export interface StateCodec<T> {
  encode(value: T): unknown;
  decode(stored: unknown): T;
}

/** How long keyed state lives, in processing time. List items and map entries expire one by one. */
export interface StateTtl {
  readonly after: Duration;
  /** What restarts the countdown. Default: `'write'`. */
  readonly refreshOn?: 'write' | 'read-and-write';
  /** Lets one read still see an expired value that has not been cleaned up. Default: false. */
  readonly returnExpired?: boolean;
}

/** How a state is stored. `T` is one stored item: a value, list item, map value or accumulator. */
export interface StateOptions<T> {
  /** Stores items that are not plain data. */
  readonly codec?: StateCodec<T>;
  /** Raise it when the shape of the items changes. Default: 0. */
  readonly version?: number;
  /** Turns an item of an older version, as it was stored and without `codec.decode`, into a new one. */
  migrate?(this: void, stored: unknown, fromVersion: number): T;
  /** How long an item lives, in processing time. Default: for ever. */
  readonly ttl?: Duration | StateTtl;
}

/** How a window, join or trigger stores what it holds. `T` is one record or, without an evictor, one accumulator. */
export type StorageOptions<T> = Omit<StateOptions<T>, 'ttl'>;

/** Folds values into an accumulator, from which a result is read. */
export interface AggregateFunction<T, A, R> {
  createAccumulator(): A;
  /** Returns the new accumulator, which may be the given one, changed. */
  add(value: T, accumulator: A): A;
  getResult(accumulator: A): R;
  /**
   * Combines two accumulators, the earlier first. Sessions need it. Sliding windows use it, to add each
   * record once and not once for each window, only if `aggregate` is given `{ commutative: true }`.
   */
  merge?(a: A, b: A): A;
}

export type StateKind = 'value' | 'list' | 'map' | 'reducing' | 'aggregating';

/** Names a state of an operator and fixes its kind and type. */
export interface StateDescriptor<Kind extends StateKind = StateKind, T = unknown> {
  readonly kind: Kind;
  readonly name: string;
  readonly options: StateOptions<T>;
}

declare const keyedBy: unique symbol;

/** Made by `valueState`. */
export interface ValueStateDescriptor<T> extends StateDescriptor<'value', T> {}
/** Made by `listState`. */
export interface ListStateDescriptor<T> extends StateDescriptor<'list', T> {}
/** Made by `mapState`. */
export interface MapStateDescriptor<K, V> extends StateDescriptor<'map', V> {
  readonly [keyedBy]?: K;
}
/** Made by `reducingState`. */
export interface ReducingStateDescriptor<T> extends StateDescriptor<'reducing', T> {
  reduce(this: void, accumulated: T, value: T): T;
}
/** Made by `aggregatingState`. */
export interface AggregatingStateDescriptor<T, A, R> extends StateDescriptor<'aggregating', A> {
  readonly aggregate: AggregateFunction<T, A, R>;
}

/** Describes one value for each key. */
export function valueState<T>(name: string, options?: StateOptions<T>): ValueStateDescriptor<T> {
  return describe('value', name, options);
}

/** Describes a list for each key or, as operator state, for each subtask. */
export function listState<T>(name: string, options?: StateOptions<T>): ListStateDescriptor<T> {
  return describe('list', name, options);
}

/** Describes a map for each key or, as broadcast state, one that every subtask has a copy of. */
export function mapState<K extends SimpleKey, V>(
  name: string,
  options?: StateOptions<V>,
): MapStateDescriptor<K, V> {
  return describe('map', name, options);
}

/** Describes one value for each key, which `reduce` folds every added value into. */
export function reducingState<T>(
  name: string,
  reduce: (accumulated: T, value: T) => T,
  options?: StateOptions<T>,
): ReducingStateDescriptor<T> {
  requireFunction(reduce, 'The reduce function of reducingState');
  return { ...describe('reducing', name, options), reduce };
}

/** Describes one accumulator for each key, which `aggregate` folds every added value into. */
export function aggregatingState<T, A, R>(
  name: string,
  aggregate: AggregateFunction<T, A, R>,
  options?: StateOptions<A>,
): AggregatingStateDescriptor<T, A, R> {
  requireAggregate(aggregate, 'aggregatingState');
  return { ...describe('aggregating', name, options), aggregate };
}

export function requireAggregate(aggregate: object, owner: string): void {
  for (const method of ['createAccumulator', 'add', 'getResult']) {
    const found = (aggregate as Record<string, unknown> | undefined)?.[method];
    requireFunction(found, `${method} of the aggregate function given to ${owner}`);
  }
}

/** A state's TTL with its defaults filled in, if it has one. */
export function ttlOf({ name, options }: StateDescriptor): ResolvedTtl | undefined {
  if (options.ttl === undefined) return undefined;
  const what = `The ttl of state "${name}"`;
  const ttl = typeof options.ttl === 'object' ? options.ttl : { after: options.ttl };
  requireOptions(ttl, what, ['after', 'refreshOn', 'returnExpired']);
  const refreshOn = requireOneOf(ttl.refreshOn ?? 'write', 'refreshOn', [
    'write',
    'read-and-write',
  ]);
  return {
    millis: toMillis(ttl.after, what, 'positive'),
    refreshOnRead: refreshOn === 'read-and-write',
    returnExpired: ttl.returnExpired ?? false,
  };
}

export interface ResolvedTtl {
  readonly millis: number;
  readonly refreshOnRead: boolean;
  readonly returnExpired: boolean;
}

// Functions ask for their state as they go, so a restore cannot see which states they will claim.
// It can see which descriptors the program has made, and that is enough to catch a rename.
const declared = new Map<string, number>();

/** A count that rises with each new descriptor, for `wasDeclared`. */
export function declarationCount(): number {
  return declared.size;
}

/** Whether such a descriptor was among the first `count` that this program made. */
export function wasDeclared(kind: string, name: string, count = Infinity): boolean {
  return (declared.get(`${kind}:${name}`) ?? Infinity) < count;
}

function describe<Kind extends StateKind, T>(
  kind: Kind,
  name: string,
  options: StateOptions<T> = {},
): StateDescriptor<Kind, T> {
  const descriptor = { kind, name: requireName(name, `The name of a ${kind} state`), options };
  requireOptions(options, `State "${name}"`, ['codec', 'version', 'migrate', 'ttl']);
  const { codec, version, migrate } = options;
  if (codec && (typeof codec.encode !== 'function' || typeof codec.decode !== 'function')) {
    throw invalid(`The codec of state "${name}"`, 'an object with encode and decode', codec);
  }
  if (version !== undefined) requireInteger(version, `The version of state "${name}"`, 0);
  if (migrate !== undefined) requireFunction(migrate, `migrate of state "${name}"`);
  ttlOf(descriptor);
  if (!wasDeclared(kind, name)) declared.set(`${kind}:${name}`, declared.size);
  return descriptor;
}

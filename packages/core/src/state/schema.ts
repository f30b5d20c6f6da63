/** How a state was stored, and the way from there to what today's descriptor wants. */
import { explainUnencodable } from '../codec/codec.ts';
import { isThenable } from '../collections/deferred.ts';
import { mistake, TidemarkError } from '../errors/error.ts';
import { messageOf } from '../errors/preview.ts';
import { wasDeclared, type StateDescriptor, type StateKind } from './descriptors.ts';

/** Stored beside each state's contents. Part of the stored format. */
export interface StateSchema {
  readonly name: string;
  readonly kind: StateKind;
  readonly version: number;
  /** Whether items went through the descriptor's codec. */
  readonly coded: boolean;
  /** Whether each item is wrapped as `Stamped`. */
  readonly ttl: boolean;
  /** Whether the descriptor existed before the first record, so that its absence means a change. */
  readonly declared: boolean;
}

/** An item of a state with a TTL, and when it was last refreshed. */
export interface Stamped<T = unknown> {
  value: T;
  time: number;
}

/** Converts a cell: all that one state holds for one key. */
export type CellMapper = (cell: unknown) => unknown;

export function schemaOf(descriptor: StateDescriptor, declarations: number): StateSchema {
  const { name, kind, options } = descriptor;
  return {
    name,
    kind,
    version: options.version ?? 0,
    coded: options.codec !== undefined,
    ttl: options.ttl !== undefined,
    declared: wasDeclared(kind, name, declarations),
  };
}

/** What to do to a cell before it is stored, if anything. */
export function cellEncoder({ name, kind, options }: StateDescriptor): CellMapper | undefined {
  const { codec, ttl } = options;
  if (!codec) return undefined;
  const encode = (item: unknown) => {
    try {
      return requireResult(codec.encode(item), item, 'encode');
    } catch (cause) {
      const message = `State "${name}" could not be stored through its codec: ${messageOf(cause)}`;
      throw new TidemarkError('NOT_SERIALIZABLE', message, { cause, retryable: false });
    }
  };
  return eachItem(kind, (item) => {
    if (ttl === undefined) return encode(item);
    return { value: encode((item as Stamped).value), time: (item as Stamped).time };
  });
}

/** What to do to a restored cell, if anything. Refuses a descriptor that cannot read it. */
export function cellUpgrader(
  stored: StateSchema,
  descriptor: StateDescriptor,
  now: number,
): CellMapper | undefined {
  const convert = itemUpgrader(stored, descriptor);
  const ttl = descriptor.options.ttl !== undefined;
  if (!convert && ttl === stored.ttl) return undefined;
  return eachItem(stored.kind, (item) => {
    const time = stored.ttl ? (item as Stamped).time : now;
    let value = stored.ttl ? (item as Stamped).value : item;
    try {
      if (convert) value = convert(value);
    } catch (cause) {
      const message = `State "${stored.name}" could not be read from version ${stored.version}: ${messageOf(cause)}`;
      throw new TidemarkError('STATE_MIGRATION_FAILED', message, { cause, retryable: false });
    }
    return ttl ? { value, time } : value;
  });
}

function itemUpgrader(stored: StateSchema, descriptor: StateDescriptor): CellMapper | undefined {
  const { name } = stored;
  const { codec, migrate, version = 0 } = descriptor.options;
  if (stored.kind !== descriptor.kind) throw kindChanged(stored, descriptor.kind);
  if (stored.version > version) {
    throw mistake(
      'STATE_VERSION_MISMATCH',
      `State "${name}" was stored at version ${stored.version}, but this program has version ${version}. Run the newer program, or start from an older savepoint.`,
    );
  }
  if (stored.version < version) {
    if (migrate) return (item) => requireResult(migrate(item, stored.version), item, 'migrate');
    throw mistake(
      'STATE_VERSION_MISMATCH',
      `State "${name}" was stored at version ${stored.version}, but this program has version ${version}. Give its descriptor a migrate function.`,
    );
  }
  if (stored.coded && !codec) {
    throw mistake(
      'STATE_VERSION_MISMATCH',
      `State "${name}" was stored through a codec, but its descriptor has none. Put the codec back, or raise the version and add a migrate function.`,
    );
  }
  return stored.coded ? (item) => requireResult(codec!.decode(item), item, 'decode') : undefined;
}

/** `undefined` means an empty state, so a forgotten `return` would wipe it without a word. */
function requireResult(result: unknown, given: unknown, method: string): unknown {
  if (isThenable(result)) throw new Error(`${method} returned a promise. Make it synchronous.`);
  if (result !== undefined || given === undefined) return result;
  throw new Error(`${method} returned undefined. Return the item, or null for none.`);
}

function kindChanged(stored: StateSchema, kind: string): TidemarkError {
  return mistake(
    'STATE_KIND_CHANGED',
    `State "${stored.name}" was stored as ${stored.kind} state, but is now ${kind} state. Change it back, or give the new state another name and discard the old with the option dropState: ['${stored.name}'].`,
  );
}

/** Refuses restored state that the program has stopped declaring. */
export function requireStillDeclared(stored: StateSchema): void {
  if (!stored.declared || wasDeclared(stored.kind, stored.name)) return;
  const kinds = ['value', 'list', 'map', 'reducing', 'aggregating'];
  const kind = kinds.find((other) => wasDeclared(other, stored.name));
  throw kind ? kindChanged(stored, kind) : unclaimed(stored);
}

export function unclaimed({ name, kind }: StateSchema): TidemarkError {
  return mistake(
    'STATE_UNCLAIMED',
    `The checkpoint holds ${kind} state "${name}", which this program does not declare. Make its descriptor before the job starts, or discard it with the option dropState: ['${name}'].`,
  );
}

/** Refuses a second descriptor that gives a name in use another meaning. */
export function requireSameState(
  inUse: StateSchema,
  { name, kind, options }: StateDescriptor,
): void {
  const { ttl, codec, version = 0 } = options;
  const sameForm = inUse.ttl === (ttl !== undefined) && inUse.coded === (codec !== undefined);
  if (inUse.kind === kind && inUse.version === version && sameForm) return;
  throw mistake(
    'STATE_NAME_CONFLICT',
    `Two states of this operator are named "${name}", but differ in kind, version, codec or TTL. Rename one.`,
  );
}

export function explainUnstorable(error: unknown, name: string): unknown {
  const remedy = 'Store plain data, or give the state a codec: { encode, decode }.';
  return explainUnencodable(error, `State "${name}"`, remedy);
}

function eachItem(kind: StateKind, convert: CellMapper): CellMapper {
  if (kind === 'list') return (cell) => (cell as unknown[]).map((item) => convert(item));
  if (kind !== 'map') return convert;
  return (cell) =>
    new Map(Array.from(cell as Map<unknown, unknown>, ([key, item]) => [key, convert(item)]));
}

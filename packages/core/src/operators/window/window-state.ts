import { invalid } from '../../errors/checks.ts';
import { mistake } from '../../errors/error.ts';
import type {
  AggregatingStateDescriptor,
  ReducingStateDescriptor,
  StateDescriptor,
} from '../../state/descriptors.ts';
import { createHandle } from '../../state/handles.ts';
import { noCurrentKey, type KeyTable } from '../../state/key-table.ts';
import {
  cellEncoder,
  cellUpgrader,
  requireSameState,
  schemaOf,
  type CellMapper,
  type StateSchema,
} from '../../state/schema.ts';
import type { TimeWindow } from './assigners.ts';

/** What one state holds for one key and window. A restored one keeps its stored form until it is used. */
export interface Held {
  readonly schema: StateSchema;
  cell: unknown;
}

/** One key's window, as far as state goes. */
export interface WindowScope {
  readonly window: TimeWindow;
  states: Map<string, Held> | undefined;
}

interface Claim {
  readonly descriptor: StateDescriptor;
  readonly schema: StateSchema;
  readonly encode: CellMapper | undefined;
  readonly handle: unknown;
}

/** The states of triggers and window functions. They live inside their window, so none can outlast it. */
export class WindowStates {
  /** The window that all handles refer to. */
  current: WindowScope | undefined;
  readonly #claims = new Map<string, Claim>();

  handle(descriptor: StateDescriptor): unknown {
    return this.#claim(descriptor).handle;
  }

  /** Moves a state from other windows into the current one. */
  merge(descriptor: StateDescriptor, sources: readonly WindowScope[]): void {
    const claim = this.#claim(descriptor);
    const merge = mergerOf(descriptor);
    for (const source of sources) {
      const cell = read(source, claim);
      if (cell === undefined) continue;
      source.states!.delete(descriptor.name);
      const held = read(this.#scope, claim);
      write(this.#scope, claim, held === undefined ? cell : merge(held, cell));
    }
  }

  /** A window's states as plain data, which serves as `states` again after a restore. */
  store({ states }: WindowScope): Map<string, Held> | undefined {
    if (!states?.size) return undefined;
    const stored = new Map<string, Held>();
    for (const [name, { schema, cell }] of states) {
      const claim = this.#claims.get(name);
      const encode = claim?.schema === schema ? claim.encode : undefined;
      stored.set(name, { schema, cell: encode ? encode(cell) : cell });
    }
    return stored;
  }

  get #scope(): WindowScope {
    if (this.current === undefined) throw noCurrentKey();
    return this.current;
  }

  #claim(descriptor: StateDescriptor): Claim {
    const known = this.#claims.get(descriptor?.name);
    if (known) {
      if (known.descriptor !== descriptor) requireSameState(known.schema, descriptor);
      return known;
    }
    if (typeof descriptor?.options !== 'object' || descriptor.options.ttl !== undefined) {
      const expected = "a descriptor such as valueState('name'), without a ttl";
      throw invalid('The state of a window', expected, descriptor);
    }
    // Handles ask a table for the current key's cell. This one answers with the current window's.
    const table: Pick<KeyTable, 'get' | 'put' | 'erase'> = {
      get: <C>() => read(this.#scope, claim) as C,
      put: (_cells, cell) => write(this.#scope, claim, cell),
      erase: () => void this.#scope.states?.delete(descriptor.name),
    };
    const claim: Claim = {
      descriptor,
      schema: schemaOf(descriptor, 0),
      encode: cellEncoder(descriptor),
      handle: createHandle(descriptor, table as KeyTable, [], undefined),
    };
    this.#claims.set(descriptor.name, claim);
    return claim;
  }
}

function read(scope: WindowScope, claim: Claim): unknown {
  const held = scope.states?.get(claim.schema.name);
  if (held === undefined || held.schema === claim.schema) return held?.cell;
  const upgrade = cellUpgrader(held.schema, claim.descriptor, 0);
  const cell = upgrade ? upgrade(held.cell) : held.cell;
  write(scope, claim, cell);
  return cell;
}

function write(scope: WindowScope, { schema }: Claim, cell: unknown): void {
  const held = (scope.states ??= new Map<string, Held>()).get(schema.name);
  if (held?.schema === schema) held.cell = cell;
  else scope.states.set(schema.name, { schema, cell });
}

function mergerOf(descriptor: StateDescriptor): (a: unknown, b: unknown) => unknown {
  if (descriptor.kind === 'list') return (a, b) => (a as unknown[]).concat(b as unknown[]);
  const { reduce } = descriptor as Partial<ReducingStateDescriptor<unknown>>;
  if (reduce) return reduce;
  const { aggregate } = descriptor as Partial<AggregatingStateDescriptor<never, unknown, unknown>>;
  if (aggregate?.merge) return aggregate.merge.bind(aggregate);
  throw mistake(
    'INVALID_WINDOW',
    `State "${descriptor.name}" cannot be merged. Use list state, reducing state, or aggregating state whose function has merge.`,
  );
}

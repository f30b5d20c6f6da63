import { decode, encode } from '../codec/codec.ts';
import { invalid } from '../errors/checks.ts';
import { mistake } from '../errors/error.ts';
import type { ListStateDescriptor, StateDescriptor } from './descriptors.ts';
import { ListHandle } from './handles.ts';
import type { StateEnvironment } from './keyed-store.ts';
import {
  cellEncoder,
  cellUpgrader,
  explainUnstorable,
  requireSameState,
  requireStillDeclared,
  schemaOf,
  unclaimed,
  type CellMapper,
  type StateSchema,
} from './schema.ts';
import type { ListState } from './state.ts';

/**
 * How a restore deals a state out. `split`: each list item goes to one subtask. `union`: every
 * subtask gets all items. `broadcast`: each subtask gets one earlier subtask's map.
 */
export type Distribution = 'split' | 'union' | 'broadcast';

/** One subtask's copy of a state that has no key. Part of the stored format. */
export interface StoredState {
  readonly schema: StateSchema;
  readonly distribution: Distribution;
  readonly bytes: Uint8Array;
}

interface Entry {
  schema: StateSchema;
  distribution: Distribution;
  cell: unknown;
  encode?: CellMapper | undefined;
  claimed: boolean;
}

/** The operator state and broadcast state of one operator subtask. */
export class OperatorStore {
  readonly #environment: StateEnvironment;
  readonly #entries = new Map<string, Entry>();
  #declarations = Infinity;

  constructor(environment: StateEnvironment) {
    this.#environment = environment;
  }

  list<T>(descriptor: ListStateDescriptor<T>, distribution: 'split' | 'union'): ListState<T> {
    if (descriptor?.kind !== 'list' || descriptor.options.ttl !== undefined) {
      throw invalid('Operator state', 'described by listState, without a ttl', descriptor);
    }
    const entry = this.#claim(descriptor, distribution, []);
    return new ListHandle<T>({
      value: () => entry.cell as T[],
      update: (items) => (entry.cell = items ?? []),
      clear: () => (entry.cell = []),
    });
  }

  broadcast(descriptor: StateDescriptor<'map'>): Map<unknown, unknown> {
    return this.#claim(descriptor, 'broadcast', new Map()).cell as Map<unknown, unknown>;
  }

  /** Takes this subtask's share of what each earlier subtask stored. */
  restore(subtasks: readonly (readonly StoredState[])[], index: number, parallelism: number): void {
    const byName = new Map<string, { from: number; state: StoredState }[]>();
    for (const [from, states] of subtasks.entries()) {
      for (const state of states) {
        const { name } = state.schema;
        if (!this.#environment.drops(name))
          byName.set(name, [...(byName.get(name) ?? []), { from, state }]);
      }
    }
    for (const [name, copies] of byName) {
      const { schema, distribution } = copies[0]!.state;
      const itemsOf = (some: typeof copies) => some.flatMap(({ state }) => decode(state.bytes));
      let cell: unknown;
      if (distribution === 'broadcast') cell = decode(copies[index % copies.length]!.state.bytes);
      else if (distribution === 'union') cell = itemsOf(copies);
      else if (subtasks.length === parallelism)
        cell = itemsOf(copies.filter((c) => c.from === index));
      else cell = itemsOf(copies).filter((_, position) => position % parallelism === index);
      this.#entries.set(name, { schema, distribution, cell, claimed: false });
    }
  }

  /** Ends the operator's set-up, after which `declarations` descriptors exist. */
  opened(declarations: number): void {
    this.#declarations = declarations;
    for (const { claimed, distribution, schema } of this.#entries.values()) {
      if (claimed) continue;
      if (distribution === 'broadcast') throw unclaimed(schema);
      requireStillDeclared(schema);
    }
  }

  snapshot(): StoredState[] {
    return Array.from(this.#entries.values(), ({ schema, distribution, cell, encode: convert }) => {
      try {
        return { schema, distribution, bytes: encode(convert ? convert(cell) : cell) };
      } catch (error) {
        throw explainUnstorable(error, schema.name);
      }
    });
  }

  #claim(descriptor: StateDescriptor, distribution: Distribution, empty: unknown): Entry {
    const found = this.#entries.get(descriptor.name);
    if (found?.claimed) {
      requireSameState(found.schema, descriptor);
      if (found.distribution === distribution) return found;
      throw mistake(
        'STATE_NAME_CONFLICT',
        `Operator state "${descriptor.name}" is asked for both with and without { union: true }. Pass the same options each time.`,
      );
    }
    const upgrade = found && cellUpgrader(found.schema, descriptor, this.#environment.now());
    const entry = {
      schema: schemaOf(descriptor, this.#declarations),
      distribution,
      cell: upgrade ? upgrade(found.cell) : (found?.cell ?? empty),
      encode: cellEncoder(descriptor),
      claimed: true,
    };
    this.#entries.set(descriptor.name, entry);
    return entry;
  }
}

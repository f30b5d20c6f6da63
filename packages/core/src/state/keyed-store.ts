import { invalid } from '../errors/checks.ts';
import { mistake } from '../errors/error.ts';
import type { Cancel } from '../time/clock.ts';
import { ttlOf, type StateDescriptor } from './descriptors.ts';
import { createHandle } from './handles.ts';
import { KeyTable } from './key-table.ts';
import { KeyedSnapshot, readChunk, type Column } from './keyed-snapshot.ts';
import {
  cellEncoder,
  cellUpgrader,
  requireSameState,
  requireStillDeclared,
  schemaOf,
  type CellMapper,
  type StateSchema,
} from './schema.ts';
import { Expiry } from './ttl.ts';

/** What state needs from the world around it. */
export interface StateEnvironment {
  readonly keyGroups: number;
  readonly maxKeys: number;
  /** How many timers one pass may fire beyond those that were pending. No limit if undefined. */
  readonly maxTimerChain?: number | undefined;
  now(): number;
  /** Runs `action` at a processing time, between records. */
  setTimer(time: number, action: () => void): Cancel;
  /** Calls `step` in slices of a few milliseconds, between records, until it returns false. */
  inBackground(step: () => boolean): void;
  /** Notes that something waits for the watermark. If that stands still while `waiting` holds, the user is told. */
  awaitEventTime(waiting: () => boolean): void;
  /** Whether the user has asked to discard the restored state of this name. */
  drops(name: string): boolean;
}

interface NamedColumn extends Column {
  /** False while it holds restored cells that nobody has asked for. Those are stored again as they are. */
  claimed: boolean;
  descriptor?: StateDescriptor;
  handle?: unknown;
  /** Whether it is the operator's own bookkeeping. */
  internal?: boolean;
}

// A V8 Map holds 2^24 entries.
export const MOST_KEYS = 16_000_000;

/** All keyed state of one operator subtask, timers included. */
export class KeyedStore {
  readonly table: KeyTable;
  /** The sets of timers, and what stands in for them, whose state is kept here. */
  readonly timerSets: { readonly size: number }[] = [];
  readonly #environment: StateEnvironment;
  readonly #columns = new Map<string, NamedColumn>();
  readonly #descriptors: StateDescriptor[] = [];
  readonly #handles: unknown[] = [];
  #declarations = Infinity;
  #snapshot: KeyedSnapshot | undefined;

  constructor(environment: StateEnvironment) {
    this.#environment = environment;
    this.table = new KeyTable(environment.keyGroups, environment.maxKeys);
  }

  /** Every state, for the testkit to check. */
  get columns(): Iterable<Readonly<NamedColumn>> {
    return this.#columns.values();
  }

  /** The handle of a described state. It follows the table's current key. */
  handle(descriptor: StateDescriptor): unknown {
    const known = this.#descriptors;
    for (let i = 0; i < known.length; i++) if (known[i] === descriptor) return this.#handles[i];
    return this.#lookUp(descriptor);
  }

  /** The cells of a described state, with restored ones brought up to date. */
  cellsOf(descriptor: StateDescriptor): unknown[] {
    return this.#claim(descriptor).cells;
  }

  /**
   * A column for an operator's own bookkeeping, whose name starts with `$`. `encode` must give
   * plain data. Restored cells pass through `revive`, with their key current.
   */
  column<C>(
    name: `$${string}`,
    conversions: { encode?: (cell: C) => unknown; revive?: (stored: unknown) => C } = {},
  ): (C | undefined)[] {
    const column = this.#claim({ kind: 'value', name, options: {} });
    column.internal = true;
    column.encode = conversions.encode as CellMapper | undefined;
    if (conversions.revive) this.#convert(column, conversions.revive);
    return column.cells as (C | undefined)[];
  }

  /** Calls `visit` with each key current that has a cell here, and then restores the current key. */
  forEachKey<C>(cells: readonly (C | undefined)[], visit: (cell: C) => void): void {
    const { table } = this;
    const { key } = table;
    for (let slot = 0; slot < cells.length; slot++) {
      if (cells[slot] === undefined) continue;
      table.selectSlot(slot);
      visit(cells[slot]!);
    }
    if (key === undefined) table.deselect();
    else table.select(key);
  }

  /** The names of the states that hold something for the key in a slot. */
  namesAt(slot: number): string[] {
    const names = [];
    for (const [name, { cells }] of this.#columns) if (cells[slot] !== undefined) names.push(name);
    return names;
  }

  /** Loads one key group of a checkpoint. All of them come before the first state is asked for. */
  restore(chunk: Uint8Array): void {
    const { table } = this;
    readChunk(chunk, (key, schema, cell) => {
      if (this.#environment.drops(schema.name)) return;
      if (table.key !== key) table.select(key);
      table.put((this.#columns.get(schema.name) ?? this.#add(schema, false)).cells, cell);
    });
    table.deselect();
  }

  /** Ends the operator's set-up, after which `declarations` descriptors exist. */
  opened(declarations: number): void {
    this.#declarations = declarations;
    for (const { claimed, schema } of this.#columns.values()) {
      if (!claimed) requireStillDeclared(schema);
    }
  }

  /** Begins a snapshot of the state as it is now. */
  snapshot(): KeyedSnapshot {
    this.#snapshot?.finish();
    return (this.#snapshot = new KeyedSnapshot(
      this.table,
      [...this.#columns.values()],
      this.#snapshot,
    ));
  }

  #lookUp(descriptor: StateDescriptor): unknown {
    if (typeof descriptor?.options !== 'object') {
      throw invalid(
        'The argument of getState',
        "a descriptor such as valueState('name')",
        descriptor,
      );
    }
    const column = this.#claim(descriptor);
    if (column.internal) {
      const message = `The name "${descriptor.name}" is taken by the operator's own state. Rename yours.`;
      throw mistake('STATE_NAME_CONFLICT', message);
    }
    if (column.handle === undefined) {
      const ttl = ttlOf(descriptor);
      const expiry =
        ttl && new Expiry(ttl, descriptor.kind, this.table, column.cells, this.#environment);
      column.handle = createHandle(descriptor, this.table, column.cells, expiry);
      this.#descriptors.push(descriptor);
      this.#handles.push(column.handle);
    }
    return column.handle;
  }

  #claim(descriptor: StateDescriptor): NamedColumn {
    let column = this.#columns.get(descriptor.name);
    if (column?.claimed) {
      requireSameState(column.schema, descriptor);
      return column;
    }
    const schema = schemaOf(descriptor, this.#declarations);
    if (column) {
      const upgrade = cellUpgrader(column.schema, descriptor, this.#environment.now());
      if (upgrade) this.#convert(column, upgrade);
    }
    column ??= this.#add(schema, true);
    return Object.assign(column, {
      schema,
      descriptor,
      claimed: true,
      encode: cellEncoder(descriptor),
    });
  }

  #convert({ cells }: Column, convert: CellMapper): void {
    this.forEachKey(cells, (cell) => {
      const converted = convert(cell);
      if (converted === undefined) this.table.erase(cells);
      else this.table.put(cells, converted);
    });
  }

  #add(schema: StateSchema, claimed: boolean): NamedColumn {
    const column = { schema, cells: this.table.addColumn(), encode: undefined, claimed };
    this.#columns.set(schema.name, column);
    return column;
  }
}

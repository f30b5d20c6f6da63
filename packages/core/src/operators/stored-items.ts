import { encode } from '../codec/codec.ts';
import { mistake } from '../errors/error.ts';
import type { StateDescriptor } from '../state/descriptors.ts';
import {
  cellEncoder,
  cellUpgrader,
  schemaOf,
  type CellMapper,
  type StateSchema,
} from '../state/schema.ts';
import type { OperatorHost } from './operator.ts';

export interface Header {
  readonly layout: string;
  readonly schema: StateSchema;
  /** Set by tumbling and sliding windows: none that is open ends later. */
  readonly openUntil?: number | undefined;
}

const same: CellMapper = (item) => item;

/**
 * Applies a descriptor's codec, version and migration to the user's values inside an operator's
 * own column. How they were stored is kept once for the operator, as the result of `snapshot`.
 */
export class StoredItems {
  readonly store: CellMapper;
  readonly #host: OperatorHost;
  readonly #descriptor: StateDescriptor<'value'>;
  readonly #layout: string;

  /** `layout` says in words what the column's cells mean. Cells of another layout are refused. */
  constructor(host: OperatorHost, descriptor: StateDescriptor<'value'>, layout: string) {
    this.#host = host;
    this.#descriptor = descriptor;
    this.#layout = layout;
    this.store = cellEncoder(descriptor) ?? same;
  }

  /** The column, whose restored cells pass through `revive` with the way to read one item. */
  column<C>(
    store: (cell: C) => unknown,
    revive: (stored: never, read: CellMapper) => C,
  ): (C | undefined)[] {
    let read: CellMapper | undefined;
    return this.#host.keyed.column<C>(this.#descriptor.name as `$${string}`, {
      encode: store,
      revive: (stored) => revive(stored as never, (read ??= this.#reader())),
    });
  }

  snapshot(openUntil?: number): Uint8Array {
    const header: Header = {
      layout: this.#layout,
      schema: schemaOf(this.#descriptor, 0),
      openUntil,
    };
    return encode(header);
  }

  #reader(): CellMapper {
    const { layout, schema } = this.#host.restored.find(Boolean) as Header;
    if (layout === this.#layout) return cellUpgrader(schema, this.#descriptor, 0) ?? same;
    throw mistake(
      'WINDOW_CHANGED',
      `The checkpoint holds ${layout}, but this program keeps ${this.#layout}. Change it back, or discard the open windows with the option dropState: ['${schema.name}'].`,
    );
  }
}

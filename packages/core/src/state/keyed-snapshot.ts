/**
 * Keyed state as bytes: one chunk for each key group. A chunk is the list of its columns' schemas,
 * and then for each key the key and one cell for each column.
 */
import { Decoder } from '../codec/decoder.ts';
import { Encoder } from '../codec/encoder.ts';
import type { Key } from '../keys/key.ts';
import type { KeyTable, SlotWatcher } from './key-table.ts';
import { explainUnstorable, type CellMapper, type StateSchema } from './schema.ts';

/** One state of every key. */
export interface Column {
  schema: StateSchema;
  readonly cells: unknown[];
  encode: CellMapper | undefined;
}

/** The bytes of each key group that holds anything. */
export type KeyGroupChunks = Map<number, Uint8Array>;

const SLOTS_PER_STEP = 64;

/**
 * Writes the state as it was when this object was made, while the job goes on. It works through
 * the slots a step at a time, and writes a slot ahead of its turn when a record is about to use it.
 */
export class KeyedSnapshot implements SlotWatcher {
  readonly #table: KeyTable;
  readonly #columns: readonly Column[];
  readonly #encoders = new Map<number, Encoder>();
  readonly #written: Uint8Array;
  /** The latest known size of each key group's chunk. */
  readonly #sizes: Map<number, number>;
  #next = 0;
  #failure: { error: unknown } | undefined;

  /**
   * Buffers start at the sizes that `previous` reached. Growing them step by step would allocate
   * several times as much, which V8 answers with full collections.
   */
  constructor(table: KeyTable, columns: readonly Column[], previous?: KeyedSnapshot) {
    this.#sizes = previous ? previous.#sizes : new Map();
    this.#table = table;
    this.#columns = columns.map((column) => ({ ...column }));
    this.#written = new Uint8Array(table.keys.length);
    table.watcher = this;
  }

  touch(slot: number): void {
    if (slot >= this.#written.length || this.#written[slot] === 1) return;
    this.#written[slot] = 1;
    const key = this.#table.keys[slot];
    if (key === undefined || this.#failure) return;
    const encoder = this.#encoderOf(this.#table.groupOf(slot));
    encoder.write(key);
    for (const { schema, cells, encode } of this.#columns) {
      const cell = cells[slot];
      try {
        encoder.write(encode && cell !== undefined ? encode(cell) : cell);
      } catch (error) {
        // Kept for `chunks`: the record that happens to be passing is not at fault.
        this.#failure ??= { error: explainUnstorable(error, schema.name) };
      }
    }
  }

  /** Writes some more slots. Returns whether any are left. */
  step(): boolean {
    const end = Math.min(this.#next + SLOTS_PER_STEP, this.#written.length);
    while (this.#next < end) this.touch(this.#next++);
    if (end < this.#written.length) return true;
    if (this.#table.watcher === this) this.#table.watcher = undefined;
    return false;
  }

  /** Writes all that is left, at once. */
  finish(): void {
    while (this.step());
  }

  /** Hands over the result, once. Throws if a state could not be stored. */
  chunks(): KeyGroupChunks {
    this.finish();
    if (this.#failure) throw this.#failure.error;
    const chunks = new Map(Array.from(this.#encoders, ([group, { bytes }]) => [group, bytes]));
    this.#encoders.clear();
    for (const [group, chunk] of chunks) this.#sizes.set(group, chunk.length);
    return chunks;
  }

  #encoderOf(group: number): Encoder {
    let encoder = this.#encoders.get(group);
    if (!encoder) {
      const expected = this.#sizes.get(group) ?? 0;
      this.#encoders.set(group, (encoder = new Encoder(256 + Math.ceil(1.125 * expected))));
      encoder.write(this.#columns.map((column) => column.schema));
    }
    return encoder;
  }
}

/** Calls `visit` for each cell of a chunk that is not empty; a key's cells come one after another. */
export function readChunk(
  chunk: Uint8Array,
  visit: (key: Key, schema: StateSchema, cell: unknown) => void,
): void {
  const decoder = new Decoder(chunk);
  const schemas = decoder.read() as StateSchema[];
  while (!decoder.done) {
    const key = decoder.read() as Key;
    for (const schema of schemas) {
      const cell = decoder.read();
      if (cell !== undefined) visit(key, schema, cell);
    }
  }
}

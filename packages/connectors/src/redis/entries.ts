/** From entries as Redis sends them to records in the job. */
import { isUtf8 } from 'node:buffer';
import type { SourceContext, SourceOutput } from 'tidemark';
import type { Rejection } from '../formats/format.ts';
import { show } from '../options.ts';
import { setAside } from '../text/bad-records.ts';
import { MessageReader } from '../text/messages.ts';
import { BytesNeeded, type Part } from './connection.ts';
import { timeOf } from './ids.ts';
import type { SourceSettings } from './source-options.ts';

/** The fields of an entry, by name. */
export type RedisFields = Record<string, string>;

/** What `redisSource` emits. Its timestamp is the time in its ID. */
export interface RedisEntry<T = RedisFields> {
  /** Such as `'1700000000000-0'`. */
  readonly id: string;
  /** The entry's fields, or what `format` made of one of them. */
  readonly value: T;
}

/** An ID, and names and values in turn. A pending entry that was removed has none. */
export type RawEntry = readonly [id: Part, fields: Part[] | null];

type Fault = Pick<Rejection, 'code' | 'problem' | 'remedy'>;

/** Decodes entries and emits them, heeding backpressure and the bad-record policy. */
export class EntryEmitter<T> {
  readonly #ctx: SourceContext<RedisEntry<T>>;
  readonly #output: SourceOutput<RedisEntry<T>>;
  readonly #settings: SourceSettings<T>;
  readonly #decode: (fields: Part[]) => T[];
  #id = '';
  readonly #origin = () => `${this.#settings.stream} ${this.#id}`;

  constructor(
    ctx: SourceContext<RedisEntry<T>>,
    output: SourceOutput<RedisEntry<T>>,
    settings: SourceSettings<T>,
  ) {
    this.#ctx = ctx;
    this.#output = output;
    this.#settings = settings;
    const { payload } = settings;
    if (payload) {
      const reader = new MessageReader(ctx, { ...settings, format: payload.format });
      this.#decode = (fields) => this.#decodeField(fields, payload.field, reader);
    } else this.#decode = (fields) => this.#decodeAll(fields) as T[];
  }

  /** Calls `passed` for each entry that is dealt with, in the same step as its records go out. */
  async emit(entries: readonly RawEntry[], passed: (id: string) => void): Promise<void> {
    const output = this.#output;
    const { signal } = this.#ctx;
    for (let at = 0; at < entries.length && !signal.aborted; at++) {
      const entry = entries[at]!;
      const id = (this.#id = entry[0].toString());
      if (entry[1]?.some(isSuspect)) throw new BytesNeeded();
      const values = entry[1] ? this.#decode(entry[1]) : [];
      passed(id);
      // A producer may choose IDs that are no times at all.
      const time = timeOf(id);
      let more = true;
      for (const value of values) {
        more = Number.isSafeInteger(time)
          ? output.collectWithTimestamp({ id, value }, time)
          : output.collect({ id, value });
      }
      if (!more) await output.ready();
    }
  }

  #decodeField(fields: Part[], name: string, reader: MessageReader<T>): T[] {
    let message: Part | undefined;
    for (let at = 0; at < fields.length; at += 2) {
      if (textOf(fields[at]!) !== name) continue;
      if (message !== undefined) return this.#reject(repeated(name));
      message = fields[at + 1];
    }
    if (typeof message === 'string') message = Buffer.from(message);
    if (message) return reader.decode(message, this.#origin);
    return this.#reject({
      code: 'INVALID_ENTRY',
      problem: `has no field ${show(name)}`,
      remedy: `Set the field option to the one that holds the record, such as ${show(String(fields[0]))}`,
    });
  }

  #decodeAll(fields: Part[]): RedisFields[] {
    const { maxRecordBytes } = this.#settings;
    let size = 0;
    for (const part of fields) size += part.length;
    // A character of a string takes up to three bytes.
    if (size * 3 > maxRecordBytes && sizeOf(fields) > maxRecordBytes) {
      const problem = `is longer than ${maxRecordBytes} bytes`;
      return this.#reject({ code: 'RECORD_TOO_LARGE', problem, remedy: 'Raise maxRecordBytes' });
    }
    const record: RedisFields = {};
    for (let at = 0; at < fields.length; at += 2) {
      const name = textOf(fields[at]!);
      const value = textOf(fields[at + 1]!);
      if (name === undefined || value === undefined) {
        return this.#reject({
          code: 'INVALID_ENCODING',
          problem: `is not valid UTF-8 in the field ${show(String(fields[at]))}`,
          remedy: 'Read that field with format: bytes()',
        });
      }
      if (Object.hasOwn(record, name)) return this.#reject(repeated(name));
      if (name !== '__proto__') record[name] = value;
      else Object.defineProperty(record, name, { value, ...ORDINARY });
    }
    return [record];
  }

  #reject(fault: Fault): [] {
    const origin = this.#origin();
    const rejection = { ...fault, offset: 0, line: 1 };
    setAside(this.#ctx, this.#settings, rejection, `The message at ${origin}`, { origin });
    return [];
  }
}

const sizeOf = (parts: Part[]) => parts.reduce((sum, part) => sum + Buffer.byteLength(part), 0);

const ORDINARY = { enumerable: true, writable: true, configurable: true };

/** Undefined for bytes that are not UTF-8. */
function textOf(part: Part): string | undefined {
  if (typeof part === 'string') return part;
  return isUtf8(part) ? part.toString() : undefined;
}

/** Whether the client may have changed bytes that are not UTF-8. */
const isSuspect = (part: Part) => typeof part === 'string' && part.includes('\uFFFD');

const repeated = (name: string): Fault => ({
  code: 'INVALID_ENTRY',
  problem: `has the field ${show(name)} twice`,
  remedy: 'Give each field a name of its own',
});

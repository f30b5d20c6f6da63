import { TidemarkError } from '../errors/error.ts';
import * as Tag from './tags.ts';

/** Reads back, in order, the values that one Encoder wrote. They share no memory with the input. */
export class Decoder {
  readonly #bytes: Buffer;
  readonly #view: DataView;
  #at = 0;
  readonly #shapes: string[][] = [];
  readonly #objects: unknown[] = [];
  #objectCount = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get done(): boolean {
    return this.#at >= this.#bytes.length;
  }

  read(): unknown {
    this.#objectCount = 0;
    return this.#value();
  }

  #value(): unknown {
    const tag = this.#bytes[this.#skip(1)]!;
    if (tag >= Tag.SMALL) return tag - Tag.SMALL;
    switch (tag) {
      case Tag.LATIN1:
        return this.#latin1(this.#size());
      case Tag.INT32:
        return this.#view.getInt32(this.#skip(4), true);
      case Tag.FLOAT64:
        return this.#view.getFloat64(this.#skip(8), true);
      case Tag.KNOWN_SHAPE:
        return this.#fields({}, this.#shapes[this.#size()] ?? this.#malformed());
      case Tag.ARRAY:
        return this.#array();
      case Tag.UNDEFINED:
        return undefined;
      case Tag.NULL:
        return null;
      case Tag.FALSE:
        return false;
      case Tag.TRUE:
        return true;
      default:
        return this.#rareValue(tag);
    }
  }

  #rareValue(tag: number): unknown {
    switch (tag) {
      case Tag.UTF16:
        return this.#bytes.toString('utf16le', this.#skip(2 * this.#size()), this.#at);
      case Tag.BIGINT:
        return BigInt(this.#value() as string);
      case Tag.NEW_SHAPE:
        this.#shapes.push(this.#names());
        return this.#fields({}, this.#shapes.at(-1)!);
      case Tag.DICTIONARY:
        return this.#fields({}, this.#names());
      case Tag.BARE_DICTIONARY:
        return this.#fields(Object.create(null) as Record<string, unknown>, this.#names());
      case Tag.MAP: {
        const map = this.#meet(new Map<unknown, unknown>());
        for (let left = this.#size(); left > 0; left--) map.set(this.#value(), this.#value());
        return map;
      }
      case Tag.SET: {
        const set = this.#meet(new Set<unknown>());
        for (let left = this.#size(); left > 0; left--) set.add(this.#value());
        return set;
      }
      case Tag.DATE:
        return this.#meet(new Date(this.#value() as number));
      case Tag.REGEXP: {
        const pattern = this.#meet(new RegExp(this.#value() as string, this.#value() as string));
        pattern.lastIndex = this.#value() as number;
        return pattern;
      }
      case Tag.BINARY:
        return this.#meet(this.#binary());
      case Tag.REFERENCE:
        return this.#objects[this.#size()];
      default:
        return this.#malformed();
    }
  }

  #latin1(size: number): string {
    const bytes = this.#bytes;
    let at = this.#skip(size);
    const end = this.#at;
    if (size > 12) return bytes.toString('latin1', at, end);
    // A short text is built sooner than the native call returns.
    let text = '';
    for (; at + 4 <= end; at += 4) {
      text += String.fromCharCode(bytes[at]!, bytes[at + 1]!, bytes[at + 2]!, bytes[at + 3]!);
    }
    for (; at < end; at++) text += String.fromCharCode(bytes[at]!);
    return text;
  }

  #array(): unknown[] {
    const items = this.#meet<unknown[]>([]);
    for (let left = this.#size(); left > 0; left--) {
      if (this.#bytes[this.#at] !== Tag.HOLE) items.push(this.#value());
      else {
        this.#at++;
        items.length++;
      }
    }
    return items;
  }

  #names(): string[] {
    return Array.from({ length: this.#size() }, () => this.#value() as string);
  }

  #fields(object: Record<string, unknown>, names: string[]): object {
    this.#meet(object);
    for (const name of names) {
      const value = this.#value();
      if (name !== '__proto__') object[name] = value;
      else {
        const field = { value, writable: true, enumerable: true, configurable: true };
        Object.defineProperty(object, name, field);
      }
    }
    return object;
  }

  #binary(): object {
    const type: unknown = Tag.BINARY_TYPES[this.#bytes[this.#skip(1)]!] ?? this.#malformed();
    const { buffer } = new Uint8Array(this.#bytes.subarray(this.#skip(this.#size()), this.#at));
    if (type === ArrayBuffer) return buffer;
    if (type === Buffer) return Buffer.from(buffer);
    return new (type as new (buffer: ArrayBuffer) => object)(buffer);
  }

  #meet<V>(object: V): V {
    this.#objects[this.#objectCount++] = object;
    return object;
  }

  #size(): number {
    for (let size = 0, shift = 0; ; shift += 7) {
      const byte = this.#bytes[this.#skip(1)]!;
      size |= (byte & 0x7f) << shift;
      if (byte < 0x80) return size >>> 0;
    }
  }

  /** Moves past `size` bytes and returns where they start. */
  #skip(size: number): number {
    const start = this.#at;
    if ((this.#at = start + size) > this.#bytes.length) this.#malformed();
    return start;
  }

  #malformed(): never {
    throw new TidemarkError('MALFORMED_DATA', `Encoded data is malformed near byte ${this.#at}.`);
  }
}

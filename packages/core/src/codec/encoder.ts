/**
 * Writes values so that they come back exactly, or refuses them. Neither v8.serialize nor msgpackr
 * does that: both flatten class instances without a word, and msgpackr also changes -0 and lone
 * surrogates. This format also does not depend on the version of V8.
 */
import * as Tag from './tags.ts';

/** Thrown for a value that would not come back as it went in. Callers add the place and remedy. */
export class Unencodable extends Error {
  /** The way from the outermost value to the culprit, such as `.items[2]`. */
  path = '';

  /** Such as `an instance of Cart at .items[2]`. */
  get culprit(): string {
    return this.path === '' ? this.message : `${this.message} at ${this.path}`;
  }
}

const MOST_SHAPES = 256;
const MOST_SHAPE_FIELDS = 64;
const FEW_OBJECTS = 16;
const DEEPEST = 1000;

/**
 * Appends values to a growing buffer. Field names are written once for each shape of object, so
 * one Decoder must read all the values, in order.
 */
export class Encoder {
  #bytes: Buffer;
  #view: DataView;
  #length = 0;
  readonly #shapes: string[][] = [];
  readonly #shapeIds = new Map<string, number>();
  #lastShape = 0;
  // The objects met in the present value, so that shared and cyclic references survive.
  readonly #few: (object | undefined)[] = [];
  #many: Map<object, number> | undefined;
  #objects = 0;

  constructor(capacity = 256) {
    this.#bytes = Buffer.allocUnsafeSlow(capacity);
    this.#view = new DataView(this.#bytes.buffer);
  }

  /** What has been written. It has its ArrayBuffer to itself, so that can be transferred. */
  get bytes(): Uint8Array {
    return new Uint8Array(this.#bytes.buffer, 0, this.#length);
  }

  /** Appends a value. After a throw, the encoder is of no further use. */
  write(value: unknown): void {
    this.#objects = 0;
    this.#many = undefined;
    this.#value(value, 0);
  }

  #value(value: unknown, depth: number): void {
    this.#reserve(16);
    if (typeof value === 'string') this.#text(value);
    else if (typeof value === 'number') this.#number(value);
    else if (value === null) this.#byte(Tag.NULL);
    else if (typeof value === 'object') this.#object(value, depth);
    else if (value === undefined) this.#byte(Tag.UNDEFINED);
    else if (typeof value === 'boolean') this.#byte(value ? Tag.TRUE : Tag.FALSE);
    else if (typeof value === 'bigint') {
      this.#byte(Tag.BIGINT);
      this.#value(value.toString(), depth);
    } else throw new Unencodable(`a ${typeof value}`);
  }

  #number(value: number): void {
    const at = this.#length;
    if ((value | 0) !== value || Object.is(value, -0)) {
      this.#bytes[at] = Tag.FLOAT64;
      this.#view.setFloat64(at + 1, value, true);
      this.#length = at + 9;
    } else if (value >= 0 && value < 256 - Tag.SMALL) {
      this.#byte(Tag.SMALL + value);
    } else {
      this.#bytes[at] = Tag.INT32;
      this.#view.setInt32(at + 1, value, true);
      this.#length = at + 5;
    }
  }

  #text(text: string): void {
    const size = text.length;
    this.#reserve(2 * size + 8);
    const start = this.#length;
    this.#sized(Tag.LATIN1, size);
    const bytes = this.#bytes;
    const at = this.#length;
    let wide: boolean;
    if (size <= 48) {
      let bits = 0;
      for (let i = 0; i < size; i++) bits |= bytes[at + i] = text.charCodeAt(i);
      wide = bits > 0xff;
    } else {
      wide = /[\u0100-\uffff]/.test(text);
      if (!wide) bytes.write(text, at, 'latin1');
    }
    if (wide) bytes[start] = Tag.UTF16;
    this.#length = at + (wide ? bytes.write(text, at, 'utf16le') : size);
  }

  #object(value: object, depth: number): void {
    if (depth > DEEPEST) throw new Unencodable(`a value nested more than ${DEEPEST} levels deep`);
    const earlier = this.#meet(value);
    if (earlier >= 0) return this.#sized(Tag.REFERENCE, earlier);
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) {
      this.#fields(value as Record<string, unknown>, prototype === null, depth + 1);
    } else if (prototype === Array.prototype) {
      this.#items(Tag.ARRAY, value as unknown[], depth + 1);
    } else {
      this.#builtIn(value, prototype as object, depth + 1);
    }
  }

  /** Numbers an object. Returns its number if it was met before, and otherwise -1. */
  #meet(value: object): number {
    const count = this.#objects;
    const few = Math.min(count, FEW_OBJECTS);
    for (let i = 0; i < few; i++) if (this.#few[i] === value) return i;
    if (count < FEW_OBJECTS) this.#few[count] = value;
    else {
      const earlier = (this.#many ??= new Map()).get(value) as number | undefined;
      if (earlier !== undefined) return earlier;
      this.#many.set(value, count);
    }
    this.#objects = count + 1;
    return -1;
  }

  #fields(value: Record<string, unknown>, bare: boolean, depth: number): void {
    const names = Object.keys(value);
    if (bare || !this.#shape(names))
      this.#names(bare ? Tag.BARE_DICTIONARY : Tag.DICTIONARY, names);
    let field = '';
    try {
      // V8 reads fields fastest inside for-in.
      for (field in value) {
        if (Object.prototype.hasOwnProperty.call(value, field)) this.#value(value[field], depth);
      }
    } catch (error) {
      throw below(`.${field}`, error);
    }
  }

  /** Writes the shape with these field names. False if it is not worth remembering. */
  #shape(names: string[]): boolean {
    if (names.length > MOST_SHAPE_FIELDS) return false;
    const shapes = this.#shapes;
    // Records mostly repeat the last shape, or go round a few nested ones.
    for (let left = Math.min(shapes.length, 6), id = this.#lastShape; left > 0; left--) {
      if (sameNames(shapes[id]!, names)) return this.#knownShape(id);
      if (++id === shapes.length) id = 0;
    }
    const signature = JSON.stringify(names);
    const id = this.#shapeIds.get(signature);
    if (id !== undefined) return this.#knownShape(id);
    if (shapes.length === MOST_SHAPES) return false;
    this.#shapeIds.set(signature, (this.#lastShape = shapes.push(names) - 1));
    this.#names(Tag.NEW_SHAPE, names);
    return true;
  }

  #knownShape(id: number): true {
    this.#sized(Tag.KNOWN_SHAPE, (this.#lastShape = id));
    return true;
  }

  #names(tag: number, names: string[]): void {
    this.#sized(tag, names.length);
    for (const name of names) this.#text(name);
  }

  #items(tag: number, items: unknown[], depth: number): void {
    this.#sized(tag, items.length);
    let i = 0;
    try {
      for (; i < items.length; i++) {
        this.#value(items[i], depth);
        if (items[i] === undefined && !(i in items)) this.#bytes[this.#length - 1] = Tag.HOLE;
      }
    } catch (error) {
      throw below(`[${i}]`, error);
    }
  }

  #builtIn(value: object, prototype: object, depth: number): void {
    if (prototype === Map.prototype) {
      this.#sized(Tag.MAP, (value as Map<unknown, unknown>).size);
      for (const [key, item] of value as Map<unknown, unknown>) {
        try {
          this.#value(key, depth);
          this.#value(item, depth);
        } catch (error) {
          throw below(`.get(${typeof key === 'object' ? '…' : String(key as string)})`, error);
        }
      }
    } else if (prototype === Set.prototype) {
      this.#items(Tag.SET, [...(value as Set<unknown>)], depth);
    } else if (prototype === Date.prototype) {
      this.#byte(Tag.DATE);
      this.#number((value as Date).getTime());
    } else if (prototype === RegExp.prototype) {
      const { source, flags, lastIndex } = value as RegExp;
      this.#byte(Tag.REGEXP);
      for (const part of [source, flags, lastIndex]) this.#value(part, depth);
    } else {
      this.#binary(value, prototype);
    }
  }

  #binary(value: object, prototype: object): void {
    const type = Tag.BINARY_TYPES.findIndex((candidate) => candidate.prototype === prototype);
    if (type < 0)
      throw new Unencodable(`an instance of ${prototype.constructor?.name || 'a class'}`);
    const bytes = ArrayBuffer.isView(value)
      ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
      : new Uint8Array(value as ArrayBuffer);
    this.#byte(Tag.BINARY);
    this.#sized(type, bytes.length);
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  #byte(byte: number): void {
    this.#bytes[this.#length++] = byte;
  }

  /** A tag, then a count in groups of seven bits, lowest first. */
  #sized(tag: number, size: number): void {
    this.#byte(tag);
    for (; size > 0x7f; size >>>= 7) this.#byte((size & 0x7f) | 0x80);
    this.#byte(size);
  }

  #reserve(size: number): void {
    if (this.#length + size > this.#bytes.length) this.#grow(size);
  }

  #grow(size: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(2 * this.#bytes.length, this.#length + size));
    larger.set(this.bytes);
    this.#bytes = larger;
    this.#view = new DataView(larger.buffer);
  }
}

function sameNames(a: string[], b: string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

function below(step: string, error: unknown): unknown {
  if (error instanceof Unencodable) error.path = `${step}${error.path}`.slice(0, 120);
  return error;
}

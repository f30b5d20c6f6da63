/**
 * A fast path for records that leave the thread: primitives, and plain objects of one shape that
 * hold only primitives. Their numbers and short texts go into typed arrays, with no field names and
 * no search for shared references. Everything else is left to the codec of checkpoints.
 */
import type { Decoder } from '../../codec/decoder.ts';

/** The most fields that a flat object has. `readKernel` has a line for each. */
export const MOST_FIELDS = 8;
/** A longer slice of a text would keep all of the batch's text alive. */
export const LONGEST_TEXT = 12;

/**
 * Each record has a tag: 0 for a watermark, 1 for a single value or 2 for a flat object, plus 4 if
 * it has a time. Each value has one too: 0 for an integer, 1 for another number, 2 for the next
 * value of the codec, or 3 plus the length of a Latin-1 text.
 */
export interface Cells {
  readonly tags: Uint8Array;
  readonly numbers: Float64Array;
  readonly letters: Uint8Array;
}

/** How far each array of `Cells` is filled. */
export interface Cursor {
  tag: number;
  number: number;
  letter: number;
}

/** The field names that the first flat object of a batch has, if it comes early. */
export function shapeOf(values: readonly unknown[]): string[] {
  for (const value of values.slice(0, 4)) {
    if (typeof value !== 'object' || value === null) continue;
    const names = Object.getPrototypeOf(value) === Object.prototype ? Object.keys(value) : [];
    if (names.length > 0 && names.length <= MOST_FIELDS && !names.includes('__proto__'))
      return names;
  }
  return [];
}

/** Fills `cells` from the start, and adds to `rest` the values that are left to the codec. */
export const writeKernel = (marker: symbol, longest: number, at: Cursor, cells: Cells) => {
  const { tags, numbers, letters } = cells;
  const put = (value: unknown) => {
    if (typeof value === 'number') {
      numbers[at.number++] = value;
      tags[at.tag++] = (value | 0) === value && (value !== 0 || 1 / value > 0) ? 0 : 1;
      return true;
    }
    if (typeof value === 'string' && value.length <= longest) {
      const start = at.letter;
      let bits = 0;
      for (let i = 0; i < value.length; i++) bits |= letters[start + i] = value.charCodeAt(i);
      if (bits <= 0xff) {
        at.letter = start + value.length;
        tags[at.tag++] = 3 + value.length;
        return true;
      }
    }
    tags[at.tag++] = 2;
    return false;
  };
  const putFields = (record: Record<string, unknown>, names: string[], rest: unknown[]) => {
    // First, since listing the indices of a large array or buffer would be slow.
    if (record.constructor !== Object) return false;
    let count = 0;
    for (const name in record) {
      if (name !== names[count++]) return false;
      const value = record[name];
      if (put(value)) continue;
      if (Object(value) === value || typeof value === 'symbol') return false;
      rest.push(value);
    }
    return count === names.length && Object.getPrototypeOf(record) === Object.prototype;
  };
  return (values: unknown[], stamps: (number | undefined)[], names: string[], rest: unknown[]) => {
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      const stamp = stamps[i];
      const head = at.tag++;
      if (stamp !== undefined) numbers[at.number++] = stamp;
      let kind = value === marker ? 0 : 1;
      if (typeof value === 'object' && value !== null) {
        const { number, letter } = at;
        const left = rest.length;
        if (putFields(value as Record<string, unknown>, names, rest)) kind = 2;
        else [at.tag, at.number, at.letter, rest.length] = [head + 1, number, letter, left];
      }
      if (kind === 1 && !put(value)) rest.push(value);
      tags[head] = stamp === undefined ? kind : kind + 4;
    }
  };
};

export const readKernel =
  (marker: symbol, at: Cursor) =>
  (
    values: unknown[],
    stamps: (number | undefined)[],
    names: readonly string[],
    { tags, numbers }: Omit<Cells, 'letters'>,
    text: string,
    rest: Decoder,
  ): void => {
    const take = () => {
      const tag = tags[at.tag++]!;
      if (tag === 0) return numbers[at.number++]! | 0;
      if (tag === 1) return numbers[at.number++];
      return tag === 2 ? rest.read() : text.slice(at.letter, (at.letter += tag - 3));
    };
    const width = names.length;
    for (let i = 0; i < values.length; i++) {
      const tag = tags[at.tag++]!;
      stamps[i] = tag >= 4 ? numbers[at.number++] : undefined;
      if ((tag & 2) === 0) {
        values[i] = (tag & 1) === 0 ? marker : take();
        continue;
      }
      // A line for each field, since V8 makes a store fast only if it always sees the same name.
      const record: Record<string, unknown> = {};
      if (width > 0) record[names[0]!] = take();
      if (width > 1) record[names[1]!] = take();
      if (width > 2) record[names[2]!] = take();
      if (width > 3) record[names[3]!] = take();
      if (width > 4) record[names[4]!] = take();
      if (width > 5) record[names[5]!] = take();
      if (width > 6) record[names[6]!] = take();
      if (width > 7) record[names[7]!] = take();
      values[i] = record;
    }
  };

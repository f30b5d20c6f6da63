/** A batch as bytes, in which no value changes: four counts, then numbers, tags, letters and the rest. */
import { explainUnencodable } from '../../codec/codec.ts';
import { Decoder } from '../../codec/decoder.ts';
import { Encoder } from '../../codec/encoder.ts';
import type { TidemarkError } from '../../errors/error.ts';
import { operatorError } from '../../errors/operator-error.ts';
import type { Specialize } from '../../operators/specialize.ts';
import { WATERMARK, type Batch } from '../network.ts';
import type { PlannedEdge } from '../plan.ts';
import {
  LONGEST_TEXT,
  MOST_FIELDS,
  readKernel,
  shapeOf,
  writeKernel,
  type Cells,
  type Cursor,
} from './flat-records.ts';

const HEADER = 16;
const START: Cursor = { tag: 0, number: 0, letter: 0 };

/** The most positions in a batch that can be packed. */
const LARGEST_BATCH = 2048;

/** Shared by all packers, since each is done with it when it returns. */
let shared: Cells | undefined;

function createCells(): Cells {
  const size = LARGEST_BATCH * (1 + MOST_FIELDS);
  const letters = new Uint8Array(size * LONGEST_TEXT);
  return { tags: new Uint8Array(size), numbers: new Float64Array(size), letters };
}

/** Fails the job for a record that cannot cross an edge to another thread or process. */
export function refusalOn(
  edge: PlannedEdge,
  place: 'thread' | 'process',
  failed: (error: TidemarkError) => void,
) {
  return (cause: unknown, record: unknown): never => {
    const explained = explainUnencodable(
      cause,
      `A record on its way to another ${place}`,
      'Map it to plain data first.',
    );
    const error = operatorError(edge.from.node, explained, { record });
    failed(error);
    throw error;
  };
}

/** Packs the batches of one edge. `refuse` is told of a record that cannot be encoded, and must throw. */
export function createPacker(
  specialize: Specialize,
  refuse: (error: unknown, record: unknown) => never,
): (batch: Batch) => Uint8Array<ArrayBuffer> {
  const at = { ...START };
  const scratch = (shared ??= createCells());
  const write = specialize(writeKernel)(WATERMARK, LONGEST_TEXT, at, scratch);
  let capacity = 0;
  return ({ values, stamps, absorbed }) => {
    if (values.length > LARGEST_BATCH) throw new RangeError('The batch is too large to pack.');
    const names = shapeOf(values);
    const others: unknown[] = [[names, absorbed]];
    Object.assign(at, START);
    write(values, stamps, names, others);
    const encoder = new Encoder(64 + capacity + (capacity >> 2));
    for (const value of others) {
      try {
        encoder.write(value);
      } catch (error) {
        refuse(error, value);
      }
    }
    const rest = encoder.bytes;
    capacity = rest.length;
    const tags = HEADER + 8 * at.number;
    const { buffer } = Buffer.allocUnsafeSlow(tags + at.tag + at.letter + rest.length);
    new Uint32Array(buffer, 0, 4).set([values.length, at.number, at.tag, at.letter]);
    new Float64Array(buffer, HEADER, at.number).set(scratch.numbers.subarray(0, at.number));
    const bytes = new Uint8Array(buffer);
    bytes.set(scratch.tags.subarray(0, at.tag), tags);
    bytes.set(scratch.letters.subarray(0, at.letter), tags + at.tag);
    bytes.set(rest, tags + at.tag + at.letter);
    return bytes;
  };
}

/** Unpacks the batches of one edge. Their bytes must start at a multiple of 8 in their buffer. */
export function createUnpacker(specialize: Specialize): (bytes: Uint8Array) => Batch {
  const at = { ...START };
  const read = specialize(readKernel)(WATERMARK, at);
  return (bytes) => {
    const { buffer, byteOffset } = bytes;
    const [size = 0, numbers = 0, tags = 0, letters = 0] = new Uint32Array(buffer, byteOffset, 4);
    const tagsAt = HEADER + 8 * numbers;
    const cells = {
      numbers: new Float64Array(buffer, byteOffset + HEADER, numbers),
      tags: bytes.subarray(tagsAt, tagsAt + tags),
    };
    const text = Buffer.from(buffer, byteOffset + tagsAt + tags, letters).toString('latin1');
    const rest = new Decoder(bytes.subarray(tagsAt + tags + letters));
    const [names, absorbed] = rest.read() as [string[], number | undefined];
    // Once they have been keys, V8 knows the names by their address.
    const keys = Object.keys(Object.fromEntries(names.map((name) => [name, 0])));
    // oxlint-disable-next-line unicorn/no-new-array -- lengths, since growing the arrays is slow
    const [values, stamps] = [new Array<unknown>(size), new Array<number | undefined>(size)];
    Object.assign(at, START);
    read(values, stamps, keys, cells, text, rest);
    return { kind: 'batch', values, stamps, absorbed };
  };
}

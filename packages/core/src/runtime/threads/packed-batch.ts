import { Decoder } from '../../codec/decoder.ts';
import { Encoder } from '../../codec/encoder.ts';
import { WATERMARK, type Batch } from '../network.ts';

/** A batch in three buffers, which change threads without being copied. */
export interface PackedBatch {
  readonly kind: 'packed';
  /** The records, in the codec of checkpoints, so that no placement changes a value. */
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** What each position holds. */
  readonly marks: Uint8Array<ArrayBuffer>;
  readonly times: Float64Array<ArrayBuffer>;
  readonly absorbed: number | undefined;
}

const UNTIMED = 0;
const TIMED = 1;
const MARKER = 2;

/** `refuse` is told of a record that cannot be encoded, and must throw. */
export function packBatch(
  { values, stamps, absorbed }: Batch,
  capacity: number,
  refuse: (error: unknown, record: unknown) => never,
): PackedBatch {
  const encoder = new Encoder(capacity);
  const marks = new Uint8Array(values.length);
  const times = new Float64Array(values.length);
  let i = 0;
  try {
    for (; i < values.length; i++) {
      const value = values[i];
      const stamp = stamps[i];
      if (value !== WATERMARK) encoder.write(value);
      if (stamp === undefined) continue;
      marks[i] = value === WATERMARK ? MARKER : TIMED;
      times[i] = stamp;
    }
  } catch (error) {
    refuse(error, values[i]);
  }
  return {
    kind: 'packed',
    bytes: encoder.bytes as Uint8Array<ArrayBuffer>,
    marks,
    times,
    absorbed,
  };
}

export function unpackBatch({ bytes, marks, times, absorbed }: PackedBatch): Batch {
  const decoder = new Decoder(bytes);
  const values: unknown[] = [];
  const stamps: (number | undefined)[] = [];
  for (let i = 0; i < marks.length; i++) {
    values.push(marks[i] === MARKER ? WATERMARK : decoder.read());
    stamps.push(marks[i] === UNTIMED ? undefined : times[i]);
  }
  return { kind: 'batch', values, stamps, absorbed };
}

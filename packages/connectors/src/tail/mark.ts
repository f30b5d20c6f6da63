import type { FileHandle } from 'node:fs/promises';
import { crc32 } from 'node:zlib';

/** How many bytes are hashed at each end of what was read. Part of the stored format. */
export const SAMPLE_BYTES = 1024;
const HOLE_BLOCK = Buffer.alloc(256 * 1024);
/** Text in a wide encoding can start with fewer zeros than this. */
const SHORTEST_HOLE = 4;

/** Recognises the bytes that were read from a file, by both their ends. Part of the stored format. */
export interface Mark {
  readonly start: number;
  readonly end: number;
  readonly head: number;
  readonly tail: number;
}

/** The first and the last bytes of a range. They overlap if it is short. */
export interface Sample {
  readonly head: Buffer;
  readonly tail: Buffer;
}

export const NOTHING_READ: Mark = { start: 0, end: 0, head: 0, tail: 0 };

/** Shorter than `length` if the file is. */
export async function readAt(handle: FileHandle, offset: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafeSlow(length);
  if (length === 0) return buffer;
  return buffer.subarray(0, (await handle.read(buffer, 0, length, offset)).bytesRead);
}

export async function sampleOf(handle: FileHandle, start: number, end: number): Promise<Sample> {
  const length = Math.min(end - start, SAMPLE_BYTES);
  const [head, tail] = await Promise.all(
    [start, end - length].map((offset) => readAt(handle, offset, length)),
  );
  return { head: head!, tail: tail! };
}

export function markOf({ head, tail }: Sample, start: number, end: number): Mark {
  return { start, end, head: crc32(head), tail: crc32(tail) };
}

export function fits(sample: Sample, mark: Mark): boolean {
  const whole = sample.tail.length === Math.min(mark.end - mark.start, SAMPLE_BYTES);
  return whole && crc32(sample.head) === mark.head && crc32(sample.tail) === mark.tail;
}

/** The sample of a range that has grown by `bytes`. */
export function extend({ head, tail }: Sample, bytes: Buffer): Sample {
  return {
    head: Buffer.concat([head, bytes.subarray(0, SAMPLE_BYTES - head.length)]),
    tail: Buffer.concat([tail, bytes.subarray(-SAMPLE_BYTES)]).subarray(-SAMPLE_BYTES),
  };
}

/**
 * Where the content starts. A writer that keeps its offset through a truncation leaves a hole of
 * zeros before it, as long as the file once was.
 */
export async function endOfHole(handle: FileHandle, signal: AbortSignal): Promise<number> {
  for (let offset = 0; ;) {
    signal.throwIfAborted();
    const block = await readAt(handle, offset, offset === 0 ? SAMPLE_BYTES : HOLE_BLOCK.length);
    if (block.length === 0) return offset;
    if (!block.equals(HOLE_BLOCK.subarray(0, block.length))) {
      const end = offset + block.findIndex((byte) => byte !== 0);
      return end < SHORTEST_HOLE ? 0 : end;
    }
    offset += block.length;
  }
}

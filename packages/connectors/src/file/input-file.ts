import type { BigIntStats } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { fatal, requireFile } from './files.ts';

const READ_BYTES = 512 * 1024;
// Records are slices of a decoded chunk, which they keep alive, so chunks are smaller than reads.
const CHUNK_BYTES = 32 * 1024;

/** What is known of a file's content, to tell whether it has changed. Part of the stored format. */
export interface Fingerprint {
  /** The file's size when it was opened. */
  readonly size: number;
  /** Its inode, size and times. While they are the same, the checksum is taken on trust. */
  readonly stamp: string;
  /** How many bytes were read from its start, and their CRC-32. */
  readonly length: number;
  readonly crc: number;
}

/** A file that is read once, over any number of runs. It may grow, or be replaced by a copy. */
export class InputFile {
  readonly #path: string;
  readonly #handle: FileHandle;
  readonly #signal: AbortSignal;
  fingerprint: Fingerprint;
  /** Where the last chunk ends. */
  handedOut = 0;

  private constructor(path: string, handle: FileHandle, signal: AbortSignal, known?: Fingerprint) {
    this.#path = path;
    this.#handle = handle;
    this.#signal = signal;
    this.fingerprint = known ?? { size: 0, stamp: '', length: 0, crc: 0 };
  }

  static async open(path: string, signal: AbortSignal, known?: Fingerprint): Promise<InputFile> {
    await requireFile(path);
    return new InputFile(path, await open(path, 'r'), signal, known);
  }

  /**
   * The bytes from `offset` to the end; each chunk is good until the next is asked for. Fails,
   * before the first chunk and after the last, if the file no longer holds what was read from it.
   */
  async *chunks(offset: number): AsyncGenerator<Buffer> {
    await this.#verify();
    for await (const block of this.#blocks(offset, Infinity)) {
      const { length, crc } = this.fingerprint;
      const fresh = block.subarray(length - offset);
      offset += block.length;
      if (fresh.length > 0) {
        this.fingerprint = { ...this.fingerprint, length: offset, crc: crc32(fresh, crc) };
      }
      for (let at = 0; at < block.length; at += CHUNK_BYTES) {
        this.handedOut = offset - Math.max(block.length - at - CHUNK_BYTES, 0);
        yield block.subarray(at, at + CHUNK_BYTES);
      }
    }
    await this.#verify();
  }

  close(): Promise<void> {
    return this.#handle.close();
  }

  async #verify(): Promise<void> {
    const known = this.fingerprint;
    const stats = await this.#handle.stat({ bigint: true });
    const stamp = stampOf(stats);
    if (stamp === known.stamp) return;
    const size = Number(stats.size);
    if (size < known.size) throw this.#changed(`has shrunk from ${known.size} to ${size} bytes`);
    let crc = 0;
    for await (const block of this.#blocks(0, known.length)) crc = crc32(block, crc);
    if (crc !== known.crc) throw this.#changed(`has changed in its first ${known.length} bytes`);
    this.fingerprint = { ...known, size, stamp };
  }

  /** Reads the next block into one buffer while the caller works on the other. */
  async *#blocks(start: number, end: number): AsyncGenerator<Buffer> {
    if (start >= end) return;
    const buffers = [Buffer.allocUnsafe(READ_BYTES), Buffer.allocUnsafe(READ_BYTES)];
    const readAhead = () => {
      const length = Math.min(READ_BYTES, end - start);
      const reading = this.#handle.read(buffers.reverse()[0]!, 0, length, start);
      // It is awaited later, or not at all if the caller leaves.
      reading.catch(() => {});
      return reading;
    };
    for (let reading = readAhead(); ;) {
      const { buffer, bytesRead } = await reading;
      this.#signal.throwIfAborted();
      if (bytesRead === 0) return;
      start += bytesRead;
      reading = readAhead();
      yield buffer.subarray(0, bytesRead);
    }
  }

  #changed(how: string): Error {
    return fatal(
      'FILE_CHANGED',
      `${this.#path} ${how} since the job began to read it. Put the original back, or start afresh with an empty checkpoint directory.`,
    );
  }
}

function stampOf({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `${ino}:${size}:${mtimeNs}:${ctimeNs}`;
}

import type { FileHandle } from 'node:fs/promises';
import type { ReadPosition } from '../formats/format.ts';
import type { Entry } from './listing.ts';
import {
  extend,
  fits,
  markOf,
  NOTHING_READ,
  readAt,
  SAMPLE_BYTES,
  sampleOf,
  type Mark,
} from './mark.ts';

const READ_BYTES = 128 * 1024;

/** What a checkpoint keeps of a file. Part of the stored format. */
export interface FileState {
  readonly inode: bigint;
  readonly mark: Mark;
  /** Past the last record, counted from the mark's start. */
  readonly at: ReadPosition | undefined;
  /** The records that end by this offset were there before the job, and are not emitted. */
  readonly skipTo: number;
  /** Read to its end and left by its writer, so nothing is lost when it goes. */
  readonly retired: boolean;
}

/**
 * How a file compares with what was read: it holds all that; it starts alike but ends too soon;
 * or it is something else.
 */
export type Likeness = 'same' | 'shorter' | 'other';

/** One generation of a log, known by inode and content, whatever it is called. */
export class TailedFile implements FileState {
  inode: bigint;
  mark = NOTHING_READ;
  at: ReadPosition | undefined;
  skipTo = 0;
  retired = false;
  /** The next byte to read. */
  cursor = 0;
  /** Where the content was last found, and its size then. Undefined until then after a restore. */
  entry: Entry | undefined;
  size = 0;
  /** `'missing'` while a copy is looked for, and `'gone'` if there was none. */
  lost: 'missing' | 'gone' | undefined;
  /** Times on the job's clock: when it was first seen under another name, or too short. */
  rotatedAt: number | undefined;
  shortSince: number | undefined;
  /** When it last grew or was rotated. */
  activeAt = 0;
  /** Whether its content must be checked, even if its size and times are as they were. */
  suspect = true;
  #head: Buffer | undefined;

  constructor(state: Pick<FileState, 'inode'> & Partial<FileState>) {
    this.inode = state.inode;
    Object.assign(this, state);
    this.cursor = this.retired ? this.mark.end : this.mark.start + (this.at?.offset ?? 0);
  }

  get state(): FileState {
    const { inode, mark, at, skipTo, retired } = this;
    return { inode, mark, at, skipTo, retired };
  }

  /** Whether no content has been seen, so that any would fit. */
  get blank(): boolean {
    return this.mark.end === this.mark.start;
  }

  async compare(handle: FileHandle): Promise<Likeness> {
    const { mark } = this;
    const sample = await sampleOf(handle, mark.start, mark.end);
    const { head } = sample;
    if (fits(sample, mark)) {
      this.#head = head;
      return 'same';
    }
    const startsAlike =
      markOf(sample, 0, 0).head === mark.head || this.#head?.subarray(0, head.length).equals(head);
    if (head.length === 0 || !startsAlike) return 'other';
    return (await readAt(handle, mark.end - 1, 1)).length === 0 ? 'shorter' : 'other';
  }

  /** Marks the first bytes at once, so that a truncation is noticed even before the first read. */
  async begin(handle: FileHandle, start: number): Promise<void> {
    const head = (this.#head = await readAt(handle, start, SAMPLE_BYTES));
    this.mark = markOf({ head, tail: head }, start, start + head.length);
    this.cursor = start;
  }

  /** Marks a range as known, without reading all of it. */
  async cover(handle: FileHandle, start: number, end: number): Promise<void> {
    const sample = await sampleOf(handle, start, end);
    this.mark = markOf(sample, start, end);
    this.#head = sample.head;
  }

  /**
   * The next bytes, up to `limit` at most. Undefined if they may not be this file's: the content is
   * checked after the read, since a truncation can come at any moment before it.
   */
  async read(handle: FileHandle, limit: number): Promise<Buffer | undefined> {
    const { cursor, mark } = this;
    const block = await readAt(handle, cursor, Math.min(limit - cursor, READ_BYTES));
    const sample = await sampleOf(handle, mark.start, mark.end);
    if (block.length === 0 || !fits(sample, mark)) {
      this.suspect = true;
      return undefined;
    }
    this.cursor += block.length;
    if (this.cursor > mark.end) {
      const grown = extend(sample, block.subarray(mark.end - cursor));
      this.mark = markOf(grown, mark.start, this.cursor);
      this.#head = grown.head;
    }
    return block;
  }
}

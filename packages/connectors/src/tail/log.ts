import type { FileHandle } from 'node:fs/promises';
import type { SourceSplit } from 'tidemark';
import { RecordReader } from '../text/record-reader.ts';
import type { Disk } from './disk.ts';
import { oldestFirst } from './listing.ts';
import { type TailContext, type TailPosition, type TailSettings } from './settings.ts';
import { TailedFile } from './tailed-file.ts';

// Records are slices of a decoded chunk, which they keep alive, so chunks are smaller than reads.
const CHUNK_BYTES = 32 * 1024;

/** The files that are, or were, written under one path. They are one split, and are read in order. */
export class Log<T> {
  readonly path: string;
  /** Oldest first. */
  readonly files: TailedFile[];
  /** Set once all is read after `until`. */
  finished = false;
  readonly #ctx: TailContext<T>;
  readonly #settings: TailSettings<T>;
  readonly #disk: Disk;
  readonly #split: SourceSplit<T, TailPosition>;
  readonly #readers = new Map<TailedFile, RecordReader<T>>();

  constructor(path: string, ctx: TailContext<T>, settings: TailSettings<T>, disk: Disk) {
    this.path = path;
    this.#ctx = ctx;
    this.#settings = settings;
    this.#disk = disk;
    this.#split = ctx.split(path);
    this.files = this.#split.position?.files?.map((state) => new TailedFile(state)) ?? [];
  }

  /** The file that has the path now. */
  get live(): TailedFile | undefined {
    return this.files.find((file) => file.rotatedAt === undefined && !file.lost);
  }

  add(file: TailedFile): void {
    const { live, files } = this;
    // An unread file may have been found empty, and been copied and truncated since.
    const newer = (other: TailedFile) =>
      other === live ||
      (other.cursor === other.mark.start &&
        other.entry &&
        oldestFirst(file.entry!, other.entry) < 0);
    const index = files.findIndex(newer);
    files.splice(index < 0 ? files.length : index, 0, file);
  }

  storePosition(): void {
    for (const [file, reader] of this.#readers) file.at = reader.position;
    // What was read from a file that is gone exists only here, so a restore must find it missing.
    const owes = (file: TailedFile) =>
      this.#readers.has(file) && file.mark.start + file.at!.offset < file.cursor;
    const files = this.files.filter((file) => file.lost !== 'gone' || owes(file));
    this.#split.position = { files: files.map(({ state }) => state) };
  }

  /** Emits what the last look found. `last` says that no writer is left. */
  async read(last: boolean): Promise<void> {
    const { clock } = this.#ctx;
    const over = (since: number) => clock.now() - since >= this.#settings.rotationGrace;
    const visited = new Set<TailedFile>();
    // Looks go on meanwhile, and add files.
    for (let file; (file = this.files.find((each) => !visited.has(each))); visited.add(file)) {
      if (file.lost !== 'gone') {
        if (!(await this.#readFile(file))) return;
        // What was added just before a rotation must come before the next file.
        if (!last && (file.lost || file.cursor < file.size)) return;
      }
      if (last || file.lost) await this.#retire(file);
      else if (file.rotatedAt === undefined) return;
      else if (over(file.activeAt)) await this.#retire(file);
      else if (!file.retired && !over(file.rotatedAt)) return;
    }
    if (this.#ctx.signal.aborted) return;
    if (last) {
      this.storePosition();
      this.#split.finish();
      this.finished = true;
    } else if (this.files.every(({ retired }) => retired)) this.#split.markAsTemporarilyIdle();
  }

  /** False if the file has to be looked at again before it can be read to its end. */
  async #readFile(file: TailedFile): Promise<boolean> {
    if (file.lost || file.shortSince !== undefined) return false;
    const { size } = file;
    if (file.cursor >= size) return true;
    file.retired = false;
    const reader = this.#readers.get(file) ?? (await this.#begin(file));
    return reader !== undefined && this.#feed(file, reader, size, this.#split.ready);
  }

  /** Makes the file's reader, and leaves the cursor where that needs it. */
  async #begin(file: TailedFile): Promise<RecordReader<T> | undefined> {
    const ctx = this.#ctx;
    const origin = file.entry!.path;
    const rewind = () => (file.cursor = file.mark.start + (file.at?.offset ?? 0));
    if (rewind() < file.skipTo) {
      // Only decoding tells where the last old record ends, and what the header and encoding are.
      const muted = new RecordReader<T>(
        { ...ctx, warn() {}, countBadRecord() {} },
        { ...this.#settings, onBadRecord: 'skip' },
        { origin, output: { collect: () => true }, from: file.at },
      );
      if (!(await this.#feed(file, muted, file.skipTo))) return void rewind();
      file.at = muted.position;
      file.skipTo = 0;
      rewind();
    }
    const input = { origin, output: this.#split, from: file.at };
    const reader = new RecordReader<T>({ ...ctx, ready: this.#split.ready }, this.#settings, input);
    this.#readers.set(file, reader);
    return reader;
  }

  async #feed(
    file: TailedFile,
    reader: RecordReader<T>,
    end: number,
    ready?: () => Promise<void>,
  ): Promise<boolean> {
    const { signal } = this.#ctx;
    while (file.cursor < end && !signal.aborted) {
      const block = await this.#withHandle(file, (handle) => file.read(handle, end));
      if (!block) return false;
      await ready?.();
      for (let at = 0; at < block.length && !signal.aborted; at += CHUNK_BYTES) {
        await reader.read(block.subarray(at, at + CHUNK_BYTES));
      }
    }
    return !signal.aborted;
  }

  /** Emits an unterminated last record, and lets go of the file. */
  async #retire(file: TailedFile): Promise<void> {
    const reader = this.#readers.get(file);
    if (reader) {
      await reader.end();
      if (this.#ctx.signal.aborted) return;
      file.at = reader.position;
      this.#readers.delete(file);
    }
    if (file.lost === 'gone') this.files.splice(this.files.indexOf(file), 1);
    else if (!file.retired) {
      file.retired = true;
      await this.#disk.inTurn(async () => file.lost ?? this.#disk.release(file.entry!));
    }
  }

  #withHandle<R>(file: TailedFile, work: (handle: FileHandle) => Promise<R>) {
    return this.#disk.inTurn(async () =>
      file.lost || this.#ctx.signal.aborted ? undefined : this.#disk.use(file.entry!, work),
    );
  }
}

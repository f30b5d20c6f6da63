import type { SourceContext, SourceSplit } from 'tidemark';
import type { Format, ReadPosition } from '../formats/format.ts';
import type { ReadSettings } from '../text/read-options.ts';
import { RecordReader } from '../text/record-reader.ts';
import { requireFile, statIfExists, unreadable } from './files.ts';
import { gunzip } from './gunzip.ts';
import { InputFile, type Fingerprint } from './input-file.ts';

/** The position of the split whose id is a file's path. Part of the stored format. */
export type FilePosition =
  | { readonly done: false; readonly at: ReadPosition; readonly file: Fingerprint }
  | { readonly done: true; readonly size: number };

interface Settings<T> extends ReadSettings {
  readonly format: Format<T>;
  readonly compression: 'auto' | 'gzip' | 'none';
  readonly concurrency: number;
  readonly owns: (path: string) => boolean;
}

/** Reads one subtask's files, each as a split. Which files is up to the caller. */
export class SplitReader<T> {
  readonly #ctx: SourceContext<T, FilePosition>;
  readonly #settings: Settings<T>;
  readonly #bounded: boolean;
  /** The files that were read to the end, and their sizes then. */
  readonly #finished = new Map<string, number>();
  readonly #storePositions = new Set<() => void>();
  readonly #progress = { done: 0, total: 0 };
  #waiting: SourceSplit<T, FilePosition>[] = [];
  #working: Promise<unknown> | undefined;

  /** `bounded` says that `read` is given all the files at once, so that progress has a meaning. */
  constructor(ctx: SourceContext<T, FilePosition>, settings: Settings<T>, bounded: boolean) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#bounded = bounded;
    for (const [id, position] of ctx.restoredSplits) {
      if (position?.done && settings.owns(id)) this.#finished.set(id, position.size);
    }
    // Working out a byte offset for every record would cost more than reading it.
    ctx.onCheckpoint(() => this.#storePositions.forEach((store) => store()));
    // When one file fails the job, the others are still open.
    ctx.onClose(async () => {
      await this.#working;
    });
  }

  get finished(): Iterable<string> {
    return this.#finished.keys();
  }

  /** Drops all trace of a finished file, so that another of its name is read. */
  forget(path: string): void {
    this.#finished.delete(path);
    this.#ctx.forgetSplit(path);
  }

  /** Reads what is left of these files, starting them in order. Those that wait hold back event time. */
  async read(paths: readonly string[]): Promise<void> {
    const unread = paths.filter((path) => !this.#finished.has(path));
    this.#waiting = unread.map((path) => this.#ctx.split(path, { backlog: true })).reverse();
    const sizes = new Map<string, number>();
    for (const path of paths) sizes.set(path, await this.#measure(path).catch(unreadable(path)));
    this.#advance(0, 0);

    const work = async () => {
      for (let split; !this.#ctx.signal.aborted && (split = this.#waiting.pop());) {
        await this.#readSplit(split, sizes.get(split.id)!).catch(unreadable(split.id));
      }
    };
    const length = Math.min(this.#settings.concurrency, unread.length);
    const workers = Array.from({ length }, work);
    this.#working = Promise.allSettled(workers);
    await Promise.all(workers);
  }

  async #measure(path: string): Promise<number> {
    const read = this.#finished.get(path);
    if (read === undefined) {
      const size = await requireFile(path);
      this.#progress.total += size;
      return size;
    }
    const stats = await statIfExists(path);
    if (stats && Number(stats.size) !== read) {
      const message = `${path} has changed since it was read to its end, and is not read again. Write a file under a name that starts with a dot and rename it once it is whole, or follow it with tailSource.`;
      this.#ctx.warn('FILE_CHANGE_IGNORED', message);
    }
    this.#progress.done += read;
    this.#progress.total += read;
    return read;
  }

  async #readSplit(split: SourceSplit<T, FilePosition>, size: number): Promise<void> {
    const ctx = this.#ctx;
    const { compression } = this.#settings;
    const from = split.position?.done === false ? split.position : undefined;
    // Alignment would hold this file for ever if it had to wait for one that waits for it.
    const ready = () => (this.#waiting.length > 0 ? ctx.ready() : split.ready());
    const input = { origin: split.id, output: split, from: from?.at };
    const reader = new RecordReader<T>({ ...ctx, ready }, this.#settings, input);
    const file = await InputFile.open(split.id, ctx.signal, from?.file);
    const store = () => {
      split.position = { done: false, at: reader.position, file: file.fingerprint };
    };
    this.#storePositions.add(store);
    const offset = from?.at.offset ?? 0;
    const packed = compression === 'auto' ? /\.gz$/i.test(split.id) : compression === 'gzip';
    const chunks = packed ? gunzip(file.chunks(0), offset, split.id) : file.chunks(offset);
    let counted = 0;
    const count = (bytes: number) => {
      // The file may have grown since it was measured.
      this.#advance(bytes - counted, Math.max(bytes - size, 0) - Math.max(counted - size, 0));
      counted = bytes;
    };
    try {
      for await (const chunk of chunks) {
        await reader.read(chunk);
        if (ctx.signal.aborted) return;
        count(file.handedOut);
      }
      await reader.end();
      if (ctx.signal.aborted) return;
      const { length } = file.fingerprint;
      count(length);
      this.#storePositions.delete(store);
      this.#finished.set(split.id, length);
      split.position = { done: true, size: length };
      split.finish();
    } finally {
      await file.close();
    }
  }

  #advance(done: number, total: number): void {
    const progress = this.#progress;
    if (this.#bounded) this.#ctx.reportProgress((progress.done += done), (progress.total += total));
  }
}

import type { SourceContext, SourceSplit } from 'tidemark';
import type { Format, ReadPosition } from '../formats/format.ts';
import type { ReadSettings } from '../text/read-options.ts';
import { RecordReader } from '../text/record-reader.ts';
import { explain } from './files.ts';
import { InputFile, requireFile, type Fingerprint } from './input-file.ts';

/** The position of the split whose id is a file's path. Part of the stored format. */
export type FilePosition =
  | { readonly done: false; readonly at: ReadPosition; readonly file: Fingerprint }
  | { readonly done: true };

type Settings<T> = ReadSettings & { readonly format: Format<T> };

/** Reads one subtask's files, one at a time, each as a split. Which files is up to the caller. */
export class SplitReader<T> {
  readonly #ctx: SourceContext<T, FilePosition>;
  readonly #settings: Settings<T>;
  #storePosition: (() => void) | undefined;

  constructor(ctx: SourceContext<T, FilePosition>, settings: Settings<T>) {
    this.#ctx = ctx;
    this.#settings = settings;
    // Working out a byte offset for every record would cost more than reading it.
    ctx.onCheckpoint(() => this.#storePosition?.());
  }

  /** Reads what is left of these files, in order. Those that wait hold back event time. */
  async read(paths: readonly string[]): Promise<void> {
    const ctx = this.#ctx;
    const unread = paths.filter((path) => !ctx.restoredSplits.get(path)?.done);
    const splits = unread.map((path) => ctx.split(path));
    for (const path of unread) await requireFile(path).catch(unreadable(path));
    for (const split of splits) {
      if (!ctx.signal.aborted) await this.#readSplit(split).catch(unreadable(split.id));
    }
  }

  async #readSplit(split: SourceSplit<T, FilePosition>): Promise<void> {
    const { signal } = this.#ctx;
    const from = split.position?.done === false ? split.position : undefined;
    const input = { origin: split.id, output: split, from: from?.at };
    const reader = new RecordReader<T>(this.#ctx, this.#settings, input);
    const file = await InputFile.open(split.id, signal, from?.file);
    this.#storePosition = () => {
      split.position = { done: false, at: reader.position, file: file.fingerprint };
    };
    try {
      for await (const chunk of file.chunks(from?.at.offset ?? 0)) {
        await reader.read(chunk);
        if (signal.aborted) return;
      }
      await reader.end();
      if (signal.aborted) return;
      this.#storePosition = undefined;
      split.position = { done: true };
      split.finish();
    } finally {
      await file.close();
    }
  }
}

const unreadable = (path: string) => (error: unknown) => {
  throw explain(
    error,
    'FILE_READ_FAILED',
    `Could not read ${path}`,
    'Check the path and its permissions',
  );
};

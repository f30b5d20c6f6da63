import {
  constants,
  copyFile,
  mkdir,
  open,
  readdir,
  rename,
  rm,
  type FileHandle,
} from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { fatal, statIfExists, syncDirectory } from './files.ts';

/** The first `bytes` of the file that is to be published as `name`. Part of the stored format. */
export interface Part {
  readonly name: string;
  readonly bytes: number;
}

/** A file of this sink that is in the directory. */
export interface Entry {
  /** Its name once published. */
  readonly name: string;
  readonly subtask: number;
  readonly sequence: number;
  readonly hidden: boolean;
}

const HIDDEN = /^\.(.+)\.inprogress$/;

/**
 * A sink's files. `part-2-0000000007.txt` is the eighth file of subtask 2, and until it is published
 * it is `.part-2-0000000007.txt.inprogress`. These names are part of the stored format.
 */
export class PartDirectory {
  readonly path: string;
  readonly #prefix: string;
  readonly #extension: string;

  constructor(path: string, prefix: string, extension: string) {
    this.path = resolve(path);
    this.#prefix = prefix;
    this.#extension = extension;
  }

  nameOf(subtask: number, sequence: number): string {
    return `${this.#prefix}-${subtask}-${String(sequence).padStart(10, '0')}${this.#extension}`;
  }

  /** Makes the directory if need be, and lists the files that are named as this sink's. */
  async open(): Promise<Entry[]> {
    const first = await mkdir(this.path, { recursive: true });
    for (let made = this.path; first && made.length >= first.length; made = dirname(made)) {
      await syncDirectory(dirname(made));
    }
    return (await readdir(this.path)).flatMap((file) => {
      const name = HIDDEN.exec(file)?.[1] ?? file;
      const numbers = /^-(\d+)-(\d{10})/.exec(name.slice(this.#prefix.length));
      const [subtask, sequence] = [Number(numbers?.[1]), Number(numbers?.[2])];
      const ours = numbers && name === this.nameOf(subtask, sequence);
      return ours ? [{ name, subtask, sequence, hidden: name !== file }] : [];
    });
  }

  /** The size of a part's hidden file, and of its published one, where they exist. */
  async sizes(name: string): Promise<{ hidden?: number; published?: number }> {
    // In this order a file that another subtask is renaming cannot be missed.
    const hidden = await statIfExists(this.#hidden(name));
    const published = await statIfExists(join(this.path, name));
    return {
      ...(hidden && { hidden: Number(hidden.size) }),
      ...(published && { published: Number(published.size) }),
    };
  }

  async create(name: string): Promise<FileHandle> {
    try {
      return await open(this.#hidden(name), 'ax');
    } catch (error) {
      throw (error as NodeJS.ErrnoException).code === 'EEXIST' ? this.#taken(name) : error;
    }
  }

  /**
   * Drops what was written to a hidden file after the part's end. A copy takes its place, since on a
   * cluster the process that was given up for dead may still have it open, and go on writing.
   */
  async trim({ name, bytes }: Part): Promise<void> {
    const copy = join(this.path, `.${name}.trimmed`);
    await copyFile(this.#hidden(name), copy, constants.COPYFILE_FICLONE);
    const handle = await open(copy, 'r+');
    try {
      await handle.truncate(bytes);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(copy, this.#hidden(name));
  }

  /** Makes a part visible, unless it already is. False if there is no trace of it. */
  async publish(part: Part): Promise<boolean> {
    const { name, bytes } = part;
    const { hidden, published } = await this.sizes(name);
    if (hidden === undefined) return published !== undefined;
    if (published !== undefined) throw this.#taken(name);
    if (hidden !== bytes) throw this.damaged(part, hidden);
    await rename(this.#hidden(name), join(this.path, name));
    return true;
  }

  /** Removes a hidden file. Nothing here removes or changes a published one. */
  discard(name: string): Promise<void> {
    return rm(this.#hidden(name), { force: true });
  }

  sync(): Promise<void> {
    return syncDirectory(this.path);
  }

  damaged({ name, bytes }: Part, found: number | undefined): Error {
    return fatal(
      'OUTPUT_DAMAGED',
      `${this.#hidden(name)} should hold ${bytes} bytes of output, but ${found === undefined ? 'is gone' : `has ${found}`}. Put it back, or start afresh with empty checkpoint and output directories. Leave a sink's hidden files alone, and give each sink its own directory or prefix.`,
    );
  }

  #taken(name: string): Error {
    return fatal(
      'OUTPUT_CONFLICT',
      `Something else has written ${join(this.path, name)}, which is left as it is. Give each sink its own directory or prefix.`,
    );
  }

  #hidden(name: string): string {
    return join(this.path, `.${name}.inprogress`);
  }
}

import { open, type FileHandle } from 'node:fs/promises';
import { unreadable } from '../file/files.ts';
import { keyOf, type Entry } from './listing.ts';

/** Files beyond these are opened for each read, and so cannot be read once they are deleted. */
const MOST_HELD = 256;

/** A path no longer leads to the file that a listing found there. The next look sorts that out. */
export class Moved extends Error {}

/** One run's open files. Work on them takes turns, so that none is closed under a read. */
export class Disk {
  readonly #held = new Map<string, FileHandle>();
  #turn: Promise<unknown> = Promise.resolve();

  /** Runs `work` alone. Gives undefined if a file moved under it. */
  inTurn<R>(work: () => Promise<R>): Promise<R | undefined> {
    const result = this.#turn.then(work).catch((error) => {
      if (error instanceof Moved) return undefined;
      throw error;
    });
    this.#turn = result.catch(() => {});
    return result;
  }

  held(entry: Entry): FileHandle | undefined {
    return this.#held.get(keyOf(entry.stats));
  }

  /** Keeps the file open, if there is room, so that it can be read whatever becomes of its name. */
  async hold(entry: Entry): Promise<void> {
    if (this.held(entry) || this.#held.size >= MOST_HELD) return;
    this.#held.set(keyOf(entry.stats), await openEntry(entry));
  }

  async release(entry: Entry): Promise<void> {
    const handle = this.held(entry);
    this.#held.delete(keyOf(entry.stats));
    await handle?.close();
  }

  async use<R>(entry: Entry, work: (handle: FileHandle) => Promise<R>): Promise<R> {
    const held = this.held(entry);
    const handle = held ?? (await openEntry(entry));
    try {
      return await work(handle).catch(unreadable(entry.path));
    } finally {
      if (!held) await handle.close();
    }
  }

  async close(): Promise<void> {
    await this.inTurn(() => Promise.all([...this.#held.values()].map((it) => it.close())));
  }
}

async function openEntry({ path, stats }: Entry): Promise<FileHandle> {
  const handle = await open(path, 'r').catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') throw new Moved();
    return unreadable(path)(error);
  });
  try {
    const found = await handle.stat({ bigint: true }).catch(unreadable(path));
    if (keyOf(found) !== keyOf(stats)) throw new Moved();
    return handle;
  } catch (error) {
    await handle.close();
    throw error;
  }
}

/** Reads checkpoints without taking the directory's lock, so a job may be writing and removing them. */
import { readFile, stat } from 'node:fs/promises';
import { directoryStorage, mistake } from '#engine';

export interface Listed {
  readonly id: number;
  readonly path: string;
  readonly bytes: number;
  readonly written: Date;
}

export interface Reading {
  /** Oldest first. Empty when the path was a file. */
  readonly listed: readonly Listed[];
  readonly path: string;
  readonly bytes: Uint8Array;
}

/** A job that checkpoints quickly can remove a file between the listing and the read. */
const TRIES = 20;

/** The bytes of the file at `path`, or of a checkpoint in that directory: by default the latest. */
export async function readCheckpoint(path: string, id: number | undefined): Promise<Reading> {
  const found = await stat(path).catch(ifGone);
  if (!found) throw notFound(`There is no directory or file ${path}.`);
  if (found.isFile()) {
    if (id === undefined) return { listed: [], path, bytes: await readFile(path) };
    throw notFound(`${path} is a single file. --checkpoint chooses among those of a directory.`);
  }
  const storage = directoryStorage(path);
  for (let tries = 0; tries < TRIES; tries++) {
    const ids = (await storage.list()).toSorted((a, b) => a - b);
    const chosen = id ?? ids.at(-1);
    if (chosen === undefined)
      throw notFound(
        `${path} holds no checkpoints. Name a job's --checkpoint-dir, or a savepoint.`,
      );
    if (!ids.includes(chosen))
      throw notFound(`${path} holds no checkpoint ${id}. It has: ${ids.join(', ') || 'none'}.`);
    const [bytes, ...listed] = await Promise.all([
      storage.read(chosen).catch(ifGone),
      ...ids.map((each) => describe(each, storage.describe(each))),
    ]);
    if (bytes) return { listed: listed.flat(), path: storage.describe(chosen), bytes };
  }
  throw notFound(`The checkpoints in ${path} are removed faster than they can be read.`);
}

async function describe(id: number, path: string): Promise<Listed[]> {
  const found = await stat(path).catch(ifGone);
  return found ? [{ id, path, bytes: found.size, written: found.mtime }] : [];
}

function ifGone(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error;
}

const notFound = (message: string) => mistake('CHECKPOINT_NOT_FOUND', message);

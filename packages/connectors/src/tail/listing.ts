import type { BigIntStats } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { byName, entriesOf, type FileSet } from '../file/file-set.ts';
import { notAFile, statIfExists, unreadable } from '../file/files.ts';

/** As in `app.log.1`, `app.log-20260131` and `app.log.2026-01-31_08`. */
const ROTATION_SUFFIX = /(?:\.\d+|[.-]\d{4}-?\d\d-?\d\d[\d_T-]*)$/;
export const COMPRESSED = /\.(?:gz|bz2|xz|zst|lz4|zip)$/i;
const MOST_LISTINGS = 5;

/** A file as one look found it. */
export interface Entry {
  readonly path: string;
  /** The path under which it was written: its own, unless its name is that of a rotated file. */
  readonly log: string;
  /** Whether the user's paths take it in, or only its log. */
  readonly named: boolean;
  readonly stats: BigIntStats;
}

/** Identifies a file within one run. A remount can change the device, so that is never stored. */
export const keyOf = ({ dev, ino }: BigIntStats): string => `${dev}:${ino}`;

/** Finds the files that the user named, and the rotated ones beside them. */
export class Lister {
  readonly #sets: readonly FileSet[];
  #last: string | undefined;

  constructor(sets: readonly FileSet[]) {
    this.#sets = sets;
  }

  /**
   * Each file once, rotated ones first and oldest first. A listing can miss a file that is being
   * renamed, so one that brings news is repeated until two agree.
   */
  async list(followed: ReadonlySet<string>): Promise<Entry[]> {
    for (let count = 1; ; count++) {
      const entries = await this.#listOnce(followed);
      const names = entries.map(({ path, stats }) => `${keyOf(stats)} ${path}`);
      const before = this.#last;
      this.#last = names.sort().join('\0');
      if (this.#last === before || count === MOST_LISTINGS) return entries;
    }
  }

  async #listOnce(followed: ReadonlySet<string>): Promise<Entry[]> {
    const named = new Set<string>();
    const logs = new Set(followed);
    for (const set of this.#sets) {
      const paths = await set.list().catch(unreadable(set.path));
      for (const path of paths ?? []) if (!COMPRESSED.test(path)) named.add(path);
      if (!paths) logs.add(set.path);
    }
    const logOf = (path: string) => {
      const base = path.replace(ROTATION_SUFFIX, '');
      // `worker.1` and `worker.2` are two logs, unless there is a `worker`.
      const fits = extname(base) !== '' && this.#sets.some((set) => set.matches(base));
      return fits || logs.has(base) || named.has(base) ? base : path;
    };
    const paths = new Set(named);
    for (const dir of new Set([...logs, ...named].map(dirname))) {
      for (const { name } of await entriesOf(dir).catch(unreadable(dir))) {
        const path = join(dir, name);
        if (logOf(path) !== path) paths.add(path);
      }
    }
    const entries = await Promise.all(
      Array.from(paths, async (path) => {
        const stats = await statIfExists(path).catch(unreadable(path));
        if (stats && !stats.isFile() && named.has(path)) throw notAFile(path);
        return stats?.isFile() ? [{ path, log: logOf(path), named: named.has(path), stats }] : [];
      }),
    );
    // Of two links to one file, the later stays.
    const unique = new Map(
      entries
        .flat()
        .sort(oldestFirst)
        .map((it) => [keyOf(it.stats), it]),
    );
    return [...unique.values()].sort(oldestFirst);
  }
}

export function oldestFirst(a: Entry, b: Entry): number {
  const [liveA, liveB] = [a.path === a.log, b.path === b.log];
  if (liveA || liveB) return Number(liveA) - Number(liveB) || byName(a.path, b.path);
  // Numbers count back in time, and dates forward.
  const direction = /\.\d{1,7}$/.test(a.path) ? -1 : 1;
  return Number(a.stats.mtimeNs - b.stats.mtimeNs) || direction * byName(a.path, b.path);
}

/** Looks for an inode under any name in the directory of its log. */
export async function findRenamed(log: string, inode: bigint): Promise<Entry | undefined> {
  for (const entry of await entriesOf(dirname(log))) {
    const path = join(dirname(log), entry.name);
    const stats = entry.isFile() ? await statIfExists(path) : undefined;
    if (stats?.ino === inode) return { path, log, named: false, stats };
  }
  return undefined;
}

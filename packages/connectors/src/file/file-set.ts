import type { Dirent } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join, normalize, sep } from 'node:path';
import picomatch from 'picomatch';
import { refuse } from '../options.ts';
import { requirePath, statIfExists } from './files.ts';

/** A path, a `file:` URL or a glob, or several. */
export type Paths = string | URL | readonly (string | URL)[];

const slashed = (path: string) => path.replaceAll(sep, '/');

/** Orders names as people number them, `a9` before `a10`, and the same way in every locale. */
export function byName(a: string, b: string): number {
  const [x, y] = [a, b].map((name) => name.replaceAll(/\d+/g, (n) => n.padStart(20, '0')));
  return (x === y ? a < b : x! < y!) ? -1 : Number(a !== b);
}

/** What a user names: one file, the files in a directory, or those that match a glob. */
export class FileSet {
  readonly path: string;
  readonly isGlob: boolean;
  readonly #base: string;
  readonly #depth: number;
  readonly #entersHidden: boolean;
  readonly #test: (path: string) => boolean;

  constructor(given: string | URL, owner: string) {
    this.path = requirePath(given, owner);
    const { base, glob, isGlob } = picomatch.scan(slashed(this.path), { nonegate: true });
    this.isGlob = isGlob && typeof given === 'string';
    this.#base = normalize(base.replaceAll('\\', ''));
    this.#depth = glob.includes('**') ? Infinity : glob.split('/').length;
    this.#entersHidden = /(^|[/{,])\./.test(glob);
    this.#test = this.isGlob ? picomatch(slashed(this.path), { nonegate: true }) : () => false;
  }

  static of(paths: Paths, owner: string): FileSet[] {
    const sets = [paths].flat().map((each) => new FileSet(each, owner));
    const listed = new Set<string>();
    for (const { path } of sets) {
      if (listed.has(path)) refuse(`${owner} was given ${path} twice. List each file once.`);
      listed.add(path);
    }
    return sets;
  }

  /** Whether this is the path or fits the glob, be there such a file or not. */
  matches(path: string): boolean {
    return path === this.path || this.#test(slashed(path));
  }

  /**
   * The files by name, less the hidden ones; undefined if a plain path leads nowhere. A path that
   * exists is never taken for a glob.
   */
  async list(): Promise<string[] | undefined> {
    const stats = await statIfExists(this.path);
    if (stats && !stats.isDirectory()) return [this.path];
    if (!stats && !this.isGlob) return undefined;
    const files = await (stats ? this.#walk(this.path, 1) : this.#walk(this.#base, this.#depth));
    const wanted = ({ name, path }: Named) => (stats ? !name.startsWith('.') : this.matches(path));
    return files
      .filter(wanted)
      .map(({ path }) => path)
      .sort(byName);
  }

  async #walk(dir: string, depth: number): Promise<Named[]> {
    const found: Named[][] = [];
    for (const entry of await entriesOf(dir)) {
      const { name } = entry;
      const path = join(dir, name);
      const linked = entry.isSymbolicLink();
      const kind = linked ? await statIfExists(path) : entry;
      if (kind?.isFile()) found.push([{ name, path }]);
      if (!kind?.isDirectory() || depth === 1) continue;
      // Under `**` a link could lead in a circle.
      if ((linked && depth === Infinity) || (name.startsWith('.') && !this.#entersHidden)) continue;
      found.push(await this.#walk(path, depth - 1));
    }
    return found.flat();
  }
}

interface Named {
  readonly name: string;
  readonly path: string;
}

/** A directory that does not exist is empty. One that cannot be read is an error. */
export async function entriesOf(dir: string): Promise<Dirent[]> {
  try {
    return await readdir(dir, { withFileTypes: true });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw error;
  }
}

/** Installed packages: finding them as Node does, and copying them with all that they need. */
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { cp, mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { mistake } from '#engine';

type Targets = Record<string, string | Record<string, string>>;

interface Manifest {
  readonly name?: string;
  readonly type?: string;
  readonly exports?: Targets;
  readonly imports?: Targets;
  readonly dependencies?: object;
  readonly optionalDependencies?: object;
  readonly peerDependencies?: object;
}

/** A package in the copy, or the copy's root. */
interface Place {
  /** Where it is installed on this machine. */
  readonly source: string;
  /** Where it goes, from the root. */
  readonly path: string;
  /** The places whose `node_modules` it can see, nearest first, without itself. */
  readonly above: readonly Place[];
  readonly children: Map<string, Place>;
}

const MAX_NESTING = 16;

/** The package.json in `dir`, which is empty if there is none. */
export function manifestOf(dir: string): Manifest {
  const file = join(dir, 'package.json');
  // `trim` drops a byte order mark.
  return existsSync(file) ? (JSON.parse(readFileSync(file, 'utf8').trim()) as Manifest) : {};
}

/** The real folder of the package that `name` means in the folder `from`. */
export function findPackage(name: string, from: string): string | undefined {
  const dir = join(from, 'node_modules', name);
  if (existsSync(dir)) return realpathSync(dir);
  return dirname(from) === from ? undefined : findPackage(name, dirname(from));
}

/** The folder of the installed package that holds a real path. A linked package is not installed. */
export function packageAround(file: string): string | undefined {
  return /^.*[/\\]node_modules[/\\](@[^/\\]+[/\\])?[^/\\]+(?=[/\\])/.exec(file)?.[0];
}

/** Whether the package depends on Tidemark, itself or through others. */
export function needsTidemark(dir: string): boolean {
  const reached = new Set([dir]);
  for (const each of reached) {
    if (declaredBy(each).includes('tidemark')) return true;
    for (const [, source] of installedFor(each)) reached.add(source);
  }
  return false;
}

function declaredBy(dir: string): string[] {
  const { dependencies, optionalDependencies, peerDependencies } = manifestOf(dir);
  const names = Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
  return names.filter((name) => !name.startsWith('@types/'));
}

function installedFor(dir: string): [name: string, source: string][] {
  return declaredBy(dir).flatMap((name): [string, string][] => {
    const source = findPackage(name, dir);
    return source ? [[name, source]] : [];
  });
}

/**
 * A `node_modules` without links, in which every package finds the versions that it finds on this
 * machine. As with npm, a package goes to the top unless another version is in the way.
 */
export class PackageTree {
  readonly #root: Place = { source: '', path: '', above: [], children: new Map() };

  /** Adds a package that the bundle imports, and returns the name to import it by. */
  add(name: string, source: string): string {
    for (let version = 1; ; version++) {
      const alias = version === 1 ? name : `${name}--${version}`;
      const there = this.#root.children.get(alias) ?? put(this.#root, alias, source);
      if (there.source === source) return alias;
    }
  }

  /** Copies the packages that were added, and their dependencies, into `dir/node_modules`. */
  async copyInto(dir: string): Promise<void> {
    const places = [...this.#root.children.values()];
    // The list grows as it is read. A package is settled before those inside it, so none is hidden later.
    for (const place of places) {
      for (const [name, source] of installedFor(place.source)) {
        const seen = [place, ...place.above].find(({ children }) => children.has(name));
        if (seen?.children.get(name)!.source === source) continue;
        places.push(put(seen ? place : this.#root, name, source));
      }
    }
    // Beforehand, or the copy of a package would race with that of one inside it.
    for (const { path } of places) await mkdir(join(dir, path), { recursive: true });
    await Promise.all(
      places.map(({ source, path }) =>
        cp(source, join(dir, path), {
          recursive: true,
          dereference: true,
          // A broken link has nothing to copy.
          filter: (file) => file !== join(source, 'node_modules') && existsSync(file),
        }),
      ),
    );
  }
}

function put(parent: Place, name: string, source: string): Place {
  if (parent.above.length > MAX_NESTING) {
    throw mistake(
      'BUNDLE_FAILED',
      `Versions of the package ${name} (${source}) depend on each other in a circle, which cannot be copied for Flink. Install one version of it.`,
    );
  }
  const path = join(parent.path, 'node_modules', name);
  const place = { source, path, above: [parent, ...parent.above], children: new Map() };
  parent.children.set(name, place);
  return place;
}

/**
 * Decides for each import whether its code goes into the bundle or its package is copied beside it.
 * Copying is the safe way, since a package may read its own files or load an addon. What leads to
 * Tidemark must be bundled, so that there is one core, and so must the user's code, which needs compiling.
 */
import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { ImportKind, OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from 'esbuild';
import {
  findPackage,
  manifestOf,
  needsTidemark,
  packageAround,
  type PackageTree,
} from './bundle-packages.ts';

/** Whether Tidemark runs from its TypeScript sources, and not as installed. */
export const FROM_SOURCE = import.meta.url.endsWith('.ts');

const ROOT = fileURLToPath(new URL('../../../..', import.meta.url));
const TYPESCRIPT = /\.([cm]?ts|tsx)$/;
const REQUIRED = 'required';
const PROBE = Symbol('probe');

/** The plugin. It adds to `packages` those that the bundle will load from beside it. */
export function routeImports(packages: PackageTree): Plugin {
  return {
    name: 'imports',
    setup(build) {
      build.onResolve({ filter: /^/, namespace: REQUIRED }, ({ path }) => ({
        path,
        external: true,
      }));
      build.onLoad({ filter: /^/, namespace: REQUIRED }, ({ path }) => ({
        contents: `module.exports = require(${JSON.stringify(path)});`,
      }));
      build.onResolve({ filter: /^[^./]/ }, (args) =>
        args.pluginData === PROBE || isBuiltin(args.path) || isAbsolute(args.path)
          ? undefined
          : route(args, build, packages),
      );
    },
  };
}

/** `undefined` leaves the import to esbuild, which bundles it or reports it. */
async function route(
  { path, kind, importer, resolveDir }: OnResolveArgs,
  build: PluginBuild,
  packages: PackageTree,
): Promise<OnResolveResult | undefined> {
  if (path.startsWith('file:')) return { path: fileURLToPath(path) };
  const ours = isTidemarks(importer);
  const own = ownFile(path);
  // A name such as #engine may mean something else in the user's package.
  if (own && (ours || !path.startsWith('#'))) return { path: own };
  const name = /^(@[^/]+\/)?[^/]+/.exec(path)![0];
  if (name === 'tidemark') return { errors: [{ text: `Tidemark has no module "${path}"` }] };

  const probe = async (as: ImportKind) =>
    (await build.resolve(path, { kind: as, importer, resolveDir, pluginData: PROBE })).path;
  // In a file that runs as CommonJS, `import` is `require`, which finds names that `import` does not.
  const required =
    kind === 'import-statement' && isCommonJs(importer) && (await probe('require-call'));
  const file = required || (await probe(kind));
  if (!file) {
    if (own) return { path: own };
    // A connector says for itself that its optional package is missing.
    return ours && kind === 'dynamic-import' ? { path, external: true } : undefined;
  }

  const dir = packageAround(file);
  if (!dir || dir === packageAround(importer) || TYPESCRIPT.test(file)) return undefined;
  const realName = manifestOf(dir).name ?? name;
  if (realName === 'rxjs' || needsTidemark(dir)) return undefined;
  const copied =
    dir === findPackage(name, resolveDir)
      ? packages.add(name, dir) + path.slice(name.length)
      : // An alias, from "imports" or from tsconfig's "paths", which only this machine knows.
        ['./node_modules', packages.add(realName, dir), ...relative(dir, file).split(sep)].join(
          '/',
        );
  return required ? { path: copied, namespace: REQUIRED } : { path: copied, external: true };
}

/** The file of the running Tidemark that `specifier` names, if any. */
function ownFile(specifier: string): string | undefined {
  const { exports, imports } = manifestOf(ROOT);
  const target = /^tidemark(\/|$)/.test(specifier)
    ? exports?.[specifier.replace('tidemark', '.')]
    : specifier.startsWith('#') && imports?.[specifier];
  if (!target) return undefined;
  if (typeof target === 'string') return join(ROOT, target);
  return join(ROOT, target[FROM_SOURCE ? 'tidemark-source' : 'default']!);
}

function isTidemarks(file: string): boolean {
  return /^packages[/\\][^/\\]+[/\\](src|dist)[/\\]/.test(relative(ROOT, file));
}

function isCommonJs(file: string): boolean {
  if (!/\.tsx?$/.test(file)) return file.endsWith('.cts');
  for (let dir = dirname(file); dir !== dirname(dir); dir = dirname(dir)) {
    if (existsSync(join(dir, 'package.json'))) return manifestOf(dir).type !== 'module';
  }
  return true;
}

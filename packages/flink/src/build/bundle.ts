/** Packs a job and all that it imports into a folder that runs wherever there is Node. */
import { mkdir, readFile, realpath, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build, type BuildFailure, type Message } from 'esbuild';
import { mistake } from '#engine';
import { FROM_SOURCE, routeImports } from './bundle-imports.ts';
import { keepLocations } from './bundle-locations.ts';
import { PackageTree } from './bundle-packages.ts';

const SERVE = fileURLToPath(new URL(`../host/serve.${FROM_SOURCE ? 'ts' : 'js'}`, import.meta.url));

// What is left of `require` after bundling loads Node's built-ins and the copied packages.
const REQUIRE = `import { createRequire as __createRequire } from 'node:module'; const require = __createRequire(import.meta.url);`;

const MAX_FAULTS_SHOWN = 10;

/**
 * Writes `main.mjs`, which serves a task of the job in `module`, into `outDir`, with its source map
 * and a `node_modules`. The folder holds no links, so it can be zipped.
 */
export async function bundleJob(module: string, outDir: string): Promise<void> {
  await mkdir(outDir, { recursive: true });
  const dir = await realpath(outDir);
  const main = join(dir, 'main.mjs');
  const packages = new PackageTree();
  await build({
    stdin: { contents: entryFor(resolve(module)), resolveDir: dir, sourcefile: 'main.js' },
    absWorkingDir: dir,
    outfile: main,
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'node20.19',
    // Without this, esbuild adds the condition "module", and picks files that Node would not.
    conditions: [],
    loader: { '.node': 'copy' },
    banner: { js: REQUIRE },
    keepNames: true,
    sourcemap: true,
    sourcesContent: false,
    logLevel: 'silent',
    plugins: [routeImports(packages), keepLocations()],
  }).catch((error: unknown) => {
    const { errors } = error as Partial<BuildFailure>;
    throw errors ? cannotBundle(module, errors, dir) : error;
  });
  await Promise.all([anchorSources(`${main}.map`), packages.copyInto(dir)]);
}

function entryFor(module: string): string {
  return [
    `import * as job from ${JSON.stringify(module)};`,
    `import { serve } from ${JSON.stringify(SERVE)};`,
    'await serve(job.default);',
  ].join('\n');
}

/** A map's paths are relative to the map, and so would be wrong once the folder has moved. */
async function anchorSources(file: string): Promise<void> {
  const map = JSON.parse(await readFile(file, 'utf8')) as { sources: string[] };
  map.sources = map.sources.map((source) => new URL(source, pathToFileURL(file)).href);
  await writeFile(file, JSON.stringify(map));
}

function cannotBundle(module: string, errors: readonly Message[], dir: string): Error {
  const faults = errors
    .slice(0, MAX_FAULTS_SHOWN)
    .map(({ location, text }) =>
      location ? `  ${resolve(dir, location.file)}:${location.line}: ${text}` : `  ${text}`,
    );
  if (errors.length > faults.length) faults.push(`  and ${errors.length - faults.length} more`);
  const remedy = errors.some(({ text }) => text.startsWith('Could not resolve'))
    ? 'Install the package or correct the path. An import that may fail belongs in a try block.'
    : 'Correct the code at that place.';
  return mistake(
    'BUNDLE_FAILED',
    [`${module} cannot be bundled for Flink:`, ...faults, remedy].join('\n'),
  );
}

import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { projectWithPackage } from './install.ts';

/**
 * Compiles a TypeScript module into one file of a project that has the package installed, and returns
 * its path. Worker threads start on that several times faster than on the sources.
 */
export async function bundleForPackage(module: URL): Promise<string> {
  const outfile = join(await projectWithPackage(), 'bundle.mjs');
  await build({
    entryPoints: [fileURLToPath(module)],
    outfile,
    external: ['tidemark'],
    bundle: true,
    platform: 'node',
    format: 'esm',
  });
  return outfile;
}

import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { outputOf, start, tempDir } from '../../../test/support/index.ts';
import { bundleJob } from '../src/build/bundle.ts';

/** The end of a module under test: it prints a value, and leaves before the bundle starts to serve. */
export const show = (value: string) => `console.log(JSON.stringify(${value})); process.exit(0);`;

/** Bundles a module, deletes its project, moves the bundle and runs it. Gives what it showed. */
export async function runBundled(project: string, module: string, bundle = bundleJob) {
  const [made, moved] = [join(tempDir(), 'made'), join(tempDir({ 'deep/er': '' }), 'deep/app')];
  await bundle(join(project, module), made);
  rmSync(project, { recursive: true });
  renameSync(made, moved);
  const node = start(process.execPath, ['--enable-source-maps', 'main.mjs'], {
    cwd: moved,
    env: { NODE_PATH: '' },
  });
  return JSON.parse(await outputOf(node));
}

/** The files of a CommonJS package at `dir`, whose main module exports `value`. */
export function packageAt(dir: string, value: string, manifest: object = {}) {
  return {
    [`${dir}/package.json`]: JSON.stringify({
      name: dir.split('node_modules/').at(-1),
      ...manifest,
    }),
    [`${dir}/index.js`]: `module.exports = ${value};`,
  };
}

/** A job that fails in a callback, and shows the error and the stack of its cause. */
export const FAILING_JOB = `import { StreamEnvironment } from 'tidemark';
interface Unused { line: 2 }
const env = new StreamEnvironment({ restart: { strategy: 'none' } });
env.fromIterable([1])
  .map((n: number) => {
    throw new Error(import.meta.url);
  })
  .print();
const { message, cause } = await env.execute().catch((error) => error);
${show('{ message, stack: cause.stack }')}`;

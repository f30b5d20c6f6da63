import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

const TYPESCRIPT = /\.([cm]?ts|tsx)$/;
const JAVASCRIPT = /\.[cm]?js$/;

const require = createRequire(import.meta.url);
let compiler: Promise<void> | undefined;

/** Imports a user's module. The compiler is slow to start, so only TypeScript waits for it. */
export async function importModule(path: string): Promise<{ default?: unknown }> {
  if (TYPESCRIPT.test(path)) await (compiler ??= registerCompiler());
  // Imported through tsx, a .cts file could not require an ES module such as Tidemark.
  if (path.endsWith('.cts')) return { default: require(path) as unknown };
  return (await import(pathToFileURL(path).href)) as { default?: unknown };
}

/** Both of tsx's hooks are needed: without `"type": "module"`, a project's .ts files are CommonJS. */
async function registerCompiler(): Promise<void> {
  const [esm, cjs] = await Promise.all([import('tsx/esm/api'), import('tsx/cjs/api')]);
  const { extensions } = require;
  const native = extensions['.js'];
  cjs.register();
  // tsx would compile each ES module that is required, Tidemark too, to a second copy in CommonJS.
  // Node can require them as they are.
  const compiling = extensions['.js'];
  extensions['.js'] = (module, file): unknown =>
    (JAVASCRIPT.test(file) ? native : compiling)(module, file);
  esm.register();
}

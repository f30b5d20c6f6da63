import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type BuildFailure, type Loader, type Plugin } from 'esbuild';

const ASKS_WHERE = /\bimport\.meta\b|\b__dirname\b|\b__filename\b/;
const OWN_REQUIRE = /^const require = (\w+\.)?createRequire\(import\.meta\.url\)(?=;|\s*$)/m;

/**
 * Gives each bundled file the `import.meta.url`, `__dirname` and `__filename` that it has here, so
 * that a path made from them is the same in the submitting process and in every task.
 */
export const keepLocations: Plugin = {
  name: 'locations',
  setup({ onLoad }) {
    onLoad({ filter: /\.([cm]?[jt]s|[jt]sx)$/, namespace: 'file' }, async ({ path }) => {
      const text = await readFile(path, 'utf8');
      if (!ASKS_WHERE.test(text)) return undefined;
      // esbuild defines a name for a whole build, so the file gets a build of its own.
      return compile(path, text).then(
        (contents) => ({ contents, loader: 'js' }),
        // The main build meets the same fault, and reports it.
        (error: Partial<BuildFailure>) => (error.errors ? undefined : Promise.reject(error)),
      );
    });
  },
};

async function compile(path: string, text: string): Promise<string> {
  const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
  // Such a `require` would look on this machine. Without the declaration, its calls are bundled.
  const contents = text.replace(OWN_REQUIRE, (found) => ' '.repeat(found.length));
  const loader = /[jt]sx?$/.exec(path)![0] as Loader;
  const { outputFiles } = await build({
    entryPoints: [path],
    outfile: `${path}.out`,
    write: false,
    platform: 'node',
    target: 'node20.19',
    sourcemap: 'inline',
    sourcesContent: false,
    logLevel: 'silent',
    define: {
      'import.meta': JSON.stringify(meta),
      'import.meta.resolve': 'import.meta.resolve',
      __filename: JSON.stringify(meta.filename),
      __dirname: JSON.stringify(meta.dirname),
    },
    plugins: [
      { name: 'text', setup: (own) => own.onLoad({ filter: /^/ }, () => ({ contents, loader })) },
    ],
  });
  return outputFiles[0]!.text;
}

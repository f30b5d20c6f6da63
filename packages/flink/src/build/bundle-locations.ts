import { readFile } from 'node:fs/promises';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type BuildFailure, type Loader, type Plugin } from 'esbuild';

const ASKS_WHERE = /\bimport\.meta\b|\b__dirname\b|\b__filename\b/;
const OWN_REQUIRE = /^const require = (\w+\.)?createRequire\(import\.meta\.url\)(?=;|\s*$)/m;

/**
 * Gives each bundled file the `import.meta.url`, `__dirname` and `__filename` that it has here, so
 * that a path made from them is the same in the submitting process and in every task.
 */
export function keepLocations(): Plugin {
  const maps = new Map<string, string>();
  return {
    name: 'locations',
    setup(main) {
      main.onLoad({ filter: /\.([cm]?[jt]s|[jt]sx)$/, namespace: 'file' }, async ({ path }) => {
        const text = await readFile(path, 'utf8');
        if (!ASKS_WHERE.test(text)) return undefined;
        // esbuild defines a name for a whole build, so the file gets a build of its own.
        const compiled = await compile(path, text).catch((error: Partial<BuildFailure>) => {
          // The main build meets the same fault, and reports it.
          if (!error.errors) throw error;
        });
        if (!compiled) return undefined;
        maps.set(path, compiled.map);
        return { contents: compiled.code, loader: 'js' };
      });
      // The main build counts the lines of the compiled text.
      main.onEnd(({ errors }) => {
        for (const { location } of errors) {
          const map =
            location && maps.get(resolve(main.initialOptions.absWorkingDir!, location.file));
          if (!map) continue;
          const lines = new SourceMap(JSON.parse(map) as SourceMapPayload);
          const entry = lines.findEntry(location.line - 1, location.column);
          if ('originalLine' in entry) location.line = entry.originalLine + 1;
        }
      });
    },
  };
}

async function compile(path: string, text: string): Promise<{ code: string; map: string }> {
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
    sourcemap: 'both',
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
  const output = (end: string) => outputFiles.find((file) => file.path.endsWith(end))!.text;
  return { code: output('.out'), map: output('.map') };
}

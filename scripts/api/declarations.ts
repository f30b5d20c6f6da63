/** The types of each entry point, as API Extractor reads them from the built declarations. */
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';

interface Manifest {
  readonly exports: Record<string, string | { readonly default: string }>;
}

/** Returns the declarations of each entry point, by the name that users import. */
export function readDeclarations(root: string): Map<string, string> {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as Manifest;
  const entries = Object.entries(exports).flatMap(([subpath, target]) =>
    typeof target === 'string'
      ? []
      : { name: `tidemark${subpath.slice(1)}`, file: target.default.replace(/\.js$/, '.d.ts') },
  );
  mkdirSync(join(root, '.cache'), { recursive: true });
  const project = mkdtempSync(join(root, '.cache', 'api-'));
  try {
    // With a second copy as a dependency, an entry point imports the others' types and does not repeat them.
    const installed = join(project, 'node_modules', 'tidemark');
    for (const folder of new Set(entries.map(({ file }) => file.replace(/(\/dist)\/.*/, '$1')))) {
      for (const copy of [project, installed])
        cpSync(join(root, folder), join(copy, folder), { recursive: true });
    }
    cpSync(join(root, 'package.json'), join(installed, 'package.json'));
    writeFileSync(join(project, 'package.json'), '{ "name": "snapshot", "type": "module" }');

    const files = entries.map(({ file }) => join(project, file));
    const configs = files.map((file) => configure(project, file));
    const compiler = CompilerState.create(configs[0]!, { additionalEntryPoints: files });
    return new Map(entries.map(({ name }, i) => [name, extract(configs[i]!, compiler)]));
  } finally {
    rmSync(project, { recursive: true });
  }
}

function configure(project: string, entry: string): ExtractorConfig {
  const compilerOptions = {
    target: 'es2023',
    module: 'nodenext',
    strict: true,
    skipLibCheck: true,
  };
  return ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(project, 'package.json'),
    configObject: {
      projectFolder: project,
      mainEntryPointFilePath: entry,
      newlineKind: 'lf',
      compiler: { skipLibCheck: true, overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFolder: project,
        reportTempFolder: dirname(entry),
      },
    },
  });
}

function extract(config: ExtractorConfig, compilerState: CompilerState): string {
  const errors: string[] = [];
  Extractor.invoke(config, {
    compilerState,
    localBuild: true,
    messageCallback(message) {
      message.handled = true;
      if (String(message.logLevel) === 'error') errors.push(message.formatMessageWithLocation(''));
    },
  });
  if (errors.length > 0) throw new Error(errors.join('\n'));
  const report = readFileSync(join(config.reportFolder, config.reportConfigs[0]!.fileName), 'utf8');
  return /```ts\n(.*)\n```/s.exec(report)![1]!;
}

import {
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { inject } from 'vitest';
import { ROOT } from './paths.ts';
import { outputOf, start, type Child } from './process.ts';
import { tempDir, writeFiles } from './temp-dir.ts';
import { until } from './until.ts';

/** For a test that may have to wait for an install, on an empty npm cache. */
export const INSTALL_TIMEOUT = 180_000;

const BUILD_INPUTS = [
  'package.json',
  'LICENSE',
  'README.md',
  '.gitignore',
  'packages',
  'tsconfig.json',
  'tsconfig.base.json',
  'pnpm-workspace.yaml',
  'pnpm-lock.yaml',
];

/** A copy of what the package is built from, so that building never touches the checkout. */
export function copyOfSources(): string {
  const copy = tempDir();
  const filter = (path: string) => !['node_modules', 'dist'].includes(basename(path));
  for (const name of BUILD_INPUTS.filter((each) => existsSync(join(ROOT, each)))) {
    cpSync(join(ROOT, name), join(copy, name), { recursive: true, filter });
  }
  return copy;
}

/** Makes `project` an empty npm project, and installs `spec` into it. */
export async function installInto(project: string, spec: string): Promise<void> {
  writeFiles(project, { 'package.json': '{ "private": true, "type": "module" }' });
  await npm(project, 'install', spec);
}

/**
 * A project of this test's own that holds `files` and can import the packed and installed package.
 * All the tests of a run share one install, which they must not change.
 */
export async function projectWithPackage(files: Record<string, string> = {}): Promise<string> {
  const project = tempDir({ 'package.json': '{ "private": true, "type": "module" }', ...files });
  symlinkSync(
    join(await sharedInstall(), 'node_modules'),
    join(project, 'node_modules'),
    'junction',
  );
  return project;
}

/** Runs the repository's TypeScript compiler in `project`. */
export function tsc(project: string, ...args: string[]): Child {
  const compiler = join(ROOT, 'node_modules/typescript/bin/tsc');
  return start(process.execPath, [compiler, ...args], { cwd: project });
}

/** The first worker to ask does the install; the others wait for its verdict. */
async function sharedInstall(): Promise<string> {
  const project = join(inject('runDir'), 'installed');
  const verdict = join(project, 'verdict');
  if (claim(project)) {
    writeFileSync(`${verdict}.new`, await installTarball(project).then(() => '', String));
    renameSync(`${verdict}.new`, verdict);
  }
  await until(() => existsSync(verdict), 'the package to be installed', INSTALL_TIMEOUT);
  const failure = readFileSync(verdict, 'utf8');
  if (failure) throw new Error(failure);
  return project;
}

function claim(dir: string): boolean {
  try {
    mkdirSync(dir);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}

async function installTarball(project: string): Promise<void> {
  const sources = copyOfSources();
  symlinkSync(join(ROOT, 'node_modules'), join(sources, 'node_modules'), 'junction');
  const printed = await npm(sources, 'pack', '--pack-destination', project);
  await installInto(project, join(project, printed.trim().split('\n').at(-1)!));
}

function npm(cwd: string, ...args: string[]): Promise<string> {
  // Set in the environment so that they reach the npm that prepares a git dependency.
  const env = {
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_fund: 'false',
    npm_config_update_notifier: 'false',
    // `npm run -s` would otherwise pass its silence on, and hide why an install failed.
    npm_config_loglevel: 'error',
  };
  return outputOf(start('npm', args, { cwd, env }));
}

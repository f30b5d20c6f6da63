import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { outputOf, ROOT, start, tempDir, writeFiles } from './support/index.ts';
import {
  copyOfSources,
  INSTALL_TIMEOUT,
  installInto,
  projectWithPackage,
  tsc,
} from './support/install.ts';

const TSCONFIG = JSON.stringify({
  // No `types` and no `skipLibCheck`: the package's declarations must stand on their own.
  compilerOptions: {
    strict: true,
    module: 'nodenext',
    target: 'es2023',
    lib: ['es2023'],
    rewriteRelativeImportExtensions: true,
  },
  files: ['main.ts', 'check.ts'],
});

const CHECK = `
import { socketSource } from 'tidemark/connectors';
import { StreamEnvironment } from 'tidemark';
import { TestEnvironment } from 'tidemark/testkit';

export function neverCalled(env: StreamEnvironment) {
  // @ts-expect-error A line is a string, which has no toFixed.
  env.addSource(socketSource({ port: 1 })).map((line) => line.toFixed());
}
console.log('one core:', new TestEnvironment() instanceof StreamEnvironment);
`;

/** Compiles the word count in `project` with strict types, and runs it with plain Node. */
async function expectWordCountToRun(project) {
  cpSync(join(ROOT, 'examples/word-count'), project, { recursive: true });
  writeFiles(project, { 'tsconfig.json': TSCONFIG, 'check.ts': CHECK });
  await outputOf(tsc(project));
  const run = (file) => outputOf(start(process.execPath, [file], { cwd: project }));
  expect(await run('main.js')).toMatch(/^8420 words, 1414 different\.$/m);
  expect(await run('check.js')).toBe('one core: true\n');
}

test('the packed tarball installs and runs', { timeout: INSTALL_TIMEOUT }, async () => {
  const project = await projectWithPackage();
  await expectWordCountToRun(project);
  const shipped = readdirSync(join(project, 'node_modules/tidemark'), { recursive: true });
  expect(shipped).toContain('LICENSE');
  expect(shipped.filter((path) => /(?<!\.d)\.ts$|tsbuildinfo$/.test(path))).toEqual([]);
});

test('a git URL installs and runs', { timeout: INSTALL_TIMEOUT }, async () => {
  const cwd = copyOfSources();
  const settings = ['user.name=test', 'user.email=test@localhost', 'commit.gpgsign=false'];
  for (const command of [['init'], ['add', '.'], ['commit', '--message', 'Sources']]) {
    await outputOf(
      start('git', [...settings.flatMap((each) => ['-c', each]), ...command], { cwd }),
    );
  }
  const project = tempDir();
  await installInto(project, `git+${pathToFileURL(cwd).href}`);
  await expectWordCountToRun(project);
});

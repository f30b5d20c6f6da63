import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { tsc } from './install.ts';
import { ROOT } from './paths.ts';
import { outputOf, start } from './process.ts';
import { writeFiles } from './temp-dir.ts';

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
export async function expectWordCountToRun(project: string): Promise<void> {
  cpSync(join(ROOT, 'examples/word-count'), project, { recursive: true });
  writeFiles(project, { 'tsconfig.json': TSCONFIG, 'check.ts': CHECK });
  await outputOf(tsc(project));
  const run = (file: string) => outputOf(start(process.execPath, [file], { cwd: project }));
  expect(await run('main.js')).toMatch(/^8420 words, 1414 different\.$/m);
  expect(await run('check.js')).toBe('one core: true\n');
}

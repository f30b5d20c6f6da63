import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { outputOf, ROOT, start, tempDir } from '../../../test/support/index.ts';
import { projectWithPackage } from '../../../test/support/install.ts';
import { bundleJob } from '../src/build/bundle.ts';
import { FAILING_JOB, packageAt, runBundled, show } from './bundle-support.ts';

const ESM = { 'package.json': '{ "type": "module" }' };
const needs = (...names: string[]) => ({
  dependencies: Object.fromEntries(names.map((name) => [name, '*'])),
});

function link(project: string, links: Record<string, string>) {
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(project, path)), { recursive: true });
    symlinkSync(target.startsWith(ROOT) ? target : join(project, target), join(project, path));
  }
}

test('JSON, aliases, top-level await, require and class names work in an ES module', async () => {
  const project = tempDir({
    'package.json': '{ "type": "module", "imports": { "#engine": "./mine.js", "#dep": "dep" } }',
    'tsconfig.json': '{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
    'data.json': '{ "limit": 3 }',
    'mine.js': 'export default "mine";',
    'lib/slow.ts': 'export const slow: number = await Promise.resolve(4);',
    'lib/old.cjs': `exports.sep = require('path').sep; try { require('absent'); } catch { exports.alone = true; }`,
    ...packageAt('node_modules/dep', `require('fs').readFileSync(__dirname + '/own.txt', 'utf8')`),
    'node_modules/dep/own.txt': 'own file',
    'job.ts': `import { createRequire } from 'node:module';
import data from './data.json' with { type: 'json' };
import { slow } from '@lib/slow.js';
import old from './lib/old.cjs';
import mine from '#engine';
import aliased from '#dep';
const require = createRequire(import.meta.url);
class Mailbox {}
${show(`[data.limit, slow, old, mine, aliased, require('dep'), require('./data.json'), Mailbox.name]`)}`,
  });
  expect(await runBundled(project, 'job.ts')).toEqual([
    3,
    4,
    { sep: '/', alone: true },
    'mine',
    'own file',
    'own file',
    { limit: 3 },
    'Mailbox',
  ]);
});

test.each([
  ['job.cjs', `const { defineJob } = require('tidemark'); const { late } = require('dep');`],
  [
    'job.cts',
    `import t = require('tidemark'); const { defineJob } = t; import { late } from 'dep';`,
  ],
  ['job.ts', `import { defineJob } from 'tidemark'; import { late } from 'dep';`],
])('%s runs as CommonJS, and sees names that a package makes as it loads', async (job, imports) => {
  const project = tempDir({
    'package.json': '{}',
    ...packageAt('node_modules/dep', `Object.fromEntries([['late', 7]])`),
    [job]: `${imports}\n${show(`[typeof defineJob, late, require('node:path').sep, __filename]`)}`,
  });
  expect(await runBundled(project, job)).toEqual(['function', 7, '/', join(project, job)]);
});

test('each file keeps its own place', async () => {
  const project = tempDir({
    ...ESM,
    'a/meta.ts': 'const { url } = import.meta; export default [url, import.meta.dirname];',
    'b/old.cjs': 'module.exports = [__dirname, __filename];',
    'job.ts': `import meta from './a/meta.ts'; import old from './b/old.cjs';
const __dirname = 'declared';
${show(`[...meta, ...old, __dirname, 'import.meta.url']`)}`,
  });
  expect(await runBundled(project, 'job.ts')).toEqual([
    pathToFileURL(join(project, 'a/meta.ts')).href,
    ...['a', 'b', 'b/old.cjs'].map((path) => join(project, path)),
    'declared',
    'import.meta.url',
  ]);
});

test('whatever leads to Tidemark gets the one core, though another is installed', async () => {
  const project = tempDir({
    ...ESM,
    ...packageAt('node_modules/tidemark', `{ StreamEnvironment: 'another' }`),
    ...packageAt('node_modules/plugin', `require('tidemark').StreamEnvironment`, {
      peerDependencies: { tidemark: '*' },
    }),
    ...packageAt('node_modules/preset', `require('plugin')`, needs('plugin')),
    'shared/package.json': '{ "type": "module", "exports": "./index.ts" }',
    'shared/index.ts': `export { StreamEnvironment as linked } from 'tidemark';`,
    'job.ts': `import { StreamEnvironment } from 'tidemark';
import { TestEnvironment } from 'tidemark/testkit';
import plugin from 'plugin'; import preset from 'preset'; import { linked } from 'shared';
const all = [plugin, preset, linked, Object.getPrototypeOf(TestEnvironment)];
${show('all.map((each) => each === StreamEnvironment)')}`,
  });
  link(project, { 'node_modules/shared': 'shared' });
  expect(await runBundled(project, 'job.ts')).toEqual([true, true, true, true]);
});

const VERSIONS = {
  ...ESM,
  'shared/index.mjs': `export { default } from 'v';`,
  'job.ts': `import v from 'v'; import a from '@s/a'; import shared from './shared/index.mjs';
${show('{ v, a, shared }')}`,
};
const A = [`[require('v'), require('b')]`, needs('v', 'b', 'not-installed')] as const;
const B = [`require('v')`, needs('v', '@s/a')] as const;

test("every package finds its own version of another, from npm's layout", async () => {
  const project = tempDir({
    ...VERSIONS,
    ...packageAt('node_modules/v', '1'),
    ...packageAt('node_modules/@s/a', ...A),
    ...packageAt('node_modules/@s/a/node_modules/v', '2'),
    ...packageAt('node_modules/b', ...B),
    ...packageAt('shared/node_modules/v', '3'),
  });
  expect(await runBundled(project, 'job.ts')).toEqual({ v: 1, a: [2, 1], shared: 3 });
});

test("every package finds its own version of another, from pnpm's layout", async () => {
  const store = (id: string, name: string) => `node_modules/.pnpm/${id}/node_modules/${name}`;
  const project = tempDir({
    ...VERSIONS,
    ...packageAt(store('v@1', 'v'), '1'),
    ...packageAt(store('v@2', 'v'), '2'),
    ...packageAt(store('v@3', 'v'), '3'),
    ...packageAt(store('a', '@s/a'), ...A),
    ...packageAt(store('b', 'b'), ...B),
  });
  link(project, {
    'node_modules/v': store('v@1', 'v'),
    'node_modules/@s/a': store('a', '@s/a'),
    'shared/node_modules/v': store('v@3', 'v'),
    [store('a', 'v')]: store('v@2', 'v'),
    [store('a', 'b')]: store('b', 'b'),
    [store('b', 'v')]: store('v@3', 'v'),
    [store('b', '@s/a')]: store('a', '@s/a'),
  });
  expect(await runBundled(project, 'job.ts')).toEqual({ v: 1, a: [2, 3], shared: 3 });
});

test('the Redis and Kafka clients, WebAssembly and a native addon load from the copy', async () => {
  const project = tempDir({
    ...ESM,
    'job.ts': `import { createClient } from 'redis';
import { compressionsAlgorithms } from '@platformatic/kafka';
import { format } from 'oxfmt';
import 'tidemark/connectors/kafka';
import 'tidemark/connectors/redis';
const { compressSync, decompressSync } = compressionsAlgorithms.lz4;
const unpacked = String(decompressSync(compressSync(Buffer.from('wasm'))));
const { code } = await format('a.js', 'addon( )');
${show('[createClient().isOpen, unpacked, code]')}`,
  });
  link(project, { node_modules: join(ROOT, 'node_modules') });
  const shown = await runBundled(project, 'job.ts', async (module, dir) => {
    await bundleJob(module, dir);
    const entries = readdirSync(dir, { recursive: true, withFileTypes: true });
    expect(entries.filter((entry) => entry.isSymbolicLink())).toEqual([]);
    expect(entries.some(({ name }) => name.endsWith('.node'))).toBe(true);
  });
  expect(shown).toEqual([false, 'wasm', 'addon();\n']);
});

test("the installed package bundles itself, and leaves a connector's missing client to the connector", async () => {
  const project = await projectWithPackage({
    'job.ts': `${FAILING_JOB}\nimport { redisSource } from 'tidemark/connectors/redis';\nconsole.log(redisSource);`,
  });
  const { message, stack } = await runBundled(project, 'job.ts', async (module, dir) => {
    const bundler = './node_modules/tidemark/packages/flink/dist/build/bundle.js';
    const code = `import('${bundler}').then(({ bundleJob }) => bundleJob(...process.argv.slice(1)))`;
    await outputOf(start(process.execPath, ['--eval', code, module, dir], { cwd: project }));
    expect(readFileSync(join(dir, 'main.mjs'), 'utf8')).toContain('import("redis")');
  });
  expect(message).toContain(`Operator "map" (${project}/job.ts:5) failed`);
  expect(stack).toContain(`${project}/job.ts:6:11`);
  expect(stack).toMatch(/tidemark:\w+:\d+/);
});

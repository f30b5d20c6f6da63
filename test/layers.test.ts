import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, start, tempDir } from './support/index.ts';

// From the top down. A folder may import those of its own rank and below.
const RANKS = [
  ['api'],
  ['runtime'],
  ['graph'],
  ['operators'],
  ['state'],
  ['time'],
  ['codec', 'keys'],
  ['errors'],
];
const layers = RANKS.flatMap((names, rank) => names.map((name) => ({ name, rank })));

/** Each case is a folder under packages/, what a file there imports, and whether it may. */
const cases = [
  ...layers.flatMap((from) => [
    ...layers.flatMap((to) => [
      [`core/src/${from.name}`, `../${to.name}/x.ts`, to.rank >= from.rank],
      [`core/src/${from.name}/deep`, `../../${to.name}/x.ts`, to.rank >= from.rank],
    ]),
    [`core/src/${from.name}`, '../index.ts', false],
    [`core/src/${from.name}`, 'tidemark/connectors', false],
    [`core/src/${from.name}`, '../../../testkit/src/index.ts', false],
    [`core/src/${from.name}`, 'rxjs', true],
  ]),
  ['core/src', 'tidemark/testkit', false],
  ['connectors/src', 'tidemark', true],
  ['connectors/src', '#engine', false],
  ['connectors/src', 'tidemark/testkit', false],
  ['connectors/src', '../../core/src/index.ts', false],
  ['testkit/src', '#engine', true],
  ['testkit/src', '../../core/src/engine.ts', false],
];

test('the linter refuses exactly the imports that point the wrong way', async () => {
  const config = JSON.parse(readFileSync(join(ROOT, '.oxlintrc.json'), 'utf8'));
  const cwd = tempDir({
    '.oxlintrc.json': JSON.stringify({ ...config, options: { typeAware: false } }),
    ...Object.fromEntries(
      cases.map(([folder, target], index) => [
        `packages/${folder}/case-${index}.ts`,
        `import { x } from '${target}';\nexport const y = x;\n`,
      ]),
    ),
  });
  const oxlint = join(ROOT, 'node_modules/oxlint/bin/oxlint');
  const { code, stdout } = await start(process.execPath, [oxlint, '--format=unix'], { cwd }).exited;
  const refused = cases.filter((_, index) => stdout.includes(`/case-${index}.ts:`));
  expect(refused).toEqual(cases.filter(([, , allowed]) => !allowed));
  expect(code).toBe(1);
});

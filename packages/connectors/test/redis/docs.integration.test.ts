import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { docExamples } from '../../../../test/support/doc-examples.ts';
import { outputOf, ROOT, startScript, tempDir } from '../../../../test/support/index.ts';
import { ownRedis } from './support.ts';

test('the examples in docs/redis.md print what the page says', async () => {
  const examples = docExamples('docs/redis.md').filter(({ needs }) => needs === 'redis');
  expect(examples).not.toEqual([]);
  for (const { code, output } of examples) {
    const { url } = await ownRedis();
    const cwd = tempDir({ 'main.mts': code.replaceAll(/redis:\/\/[^']*/g, url) });
    mkdirSync(join(cwd, 'node_modules'));
    symlinkSync(ROOT, join(cwd, 'node_modules/tidemark'), 'junction');
    expect(await outputOf(startScript('main.mts', [], { cwd }))).toBe(output);
  }
});

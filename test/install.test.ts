import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { INSTALL_TIMEOUT, projectWithPackage } from './support/install.ts';
import { expectWordCountToRun } from './support/installed-word-count.ts';

test('the packed tarball installs and runs', { timeout: INSTALL_TIMEOUT }, async () => {
  const project = await projectWithPackage();
  await expectWordCountToRun(project);
  const shipped = readdirSync(join(project, 'node_modules/tidemark'), { recursive: true });
  expect(shipped).toContain('LICENSE');
  expect(shipped.filter((path) => /(?<!\.d)\.ts$|tsbuildinfo$/.test(path))).toEqual([]);
});

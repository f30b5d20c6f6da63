import { pathToFileURL } from 'node:url';
import { test } from 'vitest';
import { outputOf, start, tempDir } from './support/index.ts';
import { copyOfSources, installInto } from './support/install.ts';
import { expectWordCountToRun } from './support/installed-word-count.ts';

test('a git URL installs and runs', async () => {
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

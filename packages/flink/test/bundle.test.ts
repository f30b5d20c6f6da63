import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { tempDir } from '../../../test/support/index.ts';
import { bundleJob } from '../src/build/bundle.ts';
import { FAILING_JOB, runBundled } from './bundle-support.ts';

test("a bundled job runs without its project, in copied kernels, and errors name the user's lines", async () => {
  const project = tempDir({ 'my job.mts': FAILING_JOB });
  const file = join(project, 'my job.mts');
  const { message, stack } = await runBundled(project, 'my job.mts');
  expect(message).toBe(
    `Operator "map" (${file}:5) failed on record 1: ${pathToFileURL(file).href}`,
  );
  const [, thrower, caller] = stack.split('\n');
  expect(thrower).toContain(`${file}:6:11`);
  expect(caller).toMatch(/tidemark:\w+:\d+/);
});

test('each import that cannot be resolved is reported with its file and line', async () => {
  const project = tempDir({
    'job.ts': `import './lib.ts';\n\nimport 'absent';\nimport 'tidemark/nothing';`,
    'lib.ts': `type T = 1;\n\nconsole.log(import.meta.url);\nimport './gone.ts';`,
  });
  const error = await bundleJob(join(project, 'job.ts'), tempDir()).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: 'TidemarkError', code: 'BUNDLE_FAILED' });
  expect(error.message).toContain(`${project}/job.ts:3: Could not resolve "absent"`);
  expect(error.message).toContain(`${project}/job.ts:4: Tidemark has no module "tidemark/nothing"`);
  expect(error.message).toContain(`${project}/lib.ts:4: Could not resolve "./gone.ts"`);
});

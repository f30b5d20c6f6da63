import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bundleForPackage } from '../../../../test/support/bundle.ts';
import { tempDir } from '../../../../test/support/index.ts';
import { killRepeatedly } from '../../../../test/support/kill/rounds.ts';

test('a job that is killed, and resumed on another number of workers, publishes each result once', async () => {
  const program = [await bundleForPackage(new URL('kill-main.ts', import.meta.url))];
  const dir = tempDir();
  const report = await killRepeatedly({ dir, seed: 8, kills: 30, program });
  expect(report.kills).toBe(30);
  expect(report.resumed).toBeGreaterThanOrEqual(10);
  expect(report.amidWriting).toBeGreaterThanOrEqual(3);
  expect(new Set(readFileSync(join(dir, 'resumed-on'), 'utf8'))).toEqual(new Set('0123'));
});

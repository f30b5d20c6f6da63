import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { FROM_SOURCE, tempDir } from '../../../../test/support/index.ts';
import { killRepeatedly } from '../../../../test/support/kill/rounds.ts';

test('rotating logs reach the file sink exactly once, through 20 kills', async () => {
  const program = [...FROM_SOURCE, fileURLToPath(new URL('kill-main.ts', import.meta.url))];
  const report = await killRepeatedly({ dir: tempDir(), seed: 5, kills: 20, program });
  expect(report.kills).toBe(20);
  expect(report.resumed).toBeGreaterThanOrEqual(5);
  expect(report.lines).toBeGreaterThan(40_000);
});

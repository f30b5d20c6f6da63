import { expect, test } from 'vitest';
import { tempDir } from '../../../test/support/index.ts';
import { killRepeatedly } from '../../../test/support/kill/rounds.ts';

test('an undisturbed run publishes what a plain loop works out', async () => {
  const report = await killRepeatedly({ dir: tempDir(), seed: 3, kills: 0 });
  expect(report).toMatchObject({ kills: 0, resumed: 0, rounds: 1 });
  expect(report.lines).toBeGreaterThan(40_000);
});

test('so does a run that is killed ten times and changes its parallelism each time', async () => {
  const report = await killRepeatedly({ dir: tempDir(), seed: 3, kills: 10 });
  expect(report.kills).toBe(10);
  expect(report.resumed).toBeGreaterThanOrEqual(3);
  expect(report.amidWriting).toBeGreaterThanOrEqual(1);
}, 120_000);

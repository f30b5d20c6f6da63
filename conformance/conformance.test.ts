import { statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { findDifferences, firstDifference } from './compare.ts';
import { readRecorded, RECORDED_FILE, RECORDED_SEED } from './recorded.ts';
import { DEPARTURES } from './scenario/departures.ts';
import { familyOf, generate } from './scenario/generate.ts';
import { survivesCrashes } from './tidemark/replay.ts';
import { runWholeJob } from './tidemark/whole-job.ts';

const recorded = readRecorded();
const families = new Set(recorded.map(({ scenario }) => familyOf(scenario)));

test('the recorded set is small, and holds the scenarios that the generator makes', () => {
  expect(statSync(RECORDED_FILE).size).toBeLessThanOrEqual(1_000_000);
  expect(recorded.length).toBeGreaterThanOrEqual(2000);
  const same =
    JSON.stringify(recorded.map(({ scenario }) => scenario)) ===
    JSON.stringify(generate(RECORDED_SEED));
  expect(same, 'Run "npm run conformance -- --record".').toBe(true);
  expect(recorded.every(({ scenario, flink }) => flink.length === scenario.script.length)).toBe(
    true,
  );
});

describe.each([...families])('%s', (family) => {
  const recordings = recorded.filter(({ scenario }) => familyOf(scenario) === family);

  test("gives Flink's recorded results", async () => {
    expect((await findDifferences(recordings)).slice(0, 3)).toEqual([]);
  });

  test('gives them with a checkpoint and a crash after each step', async () => {
    const sample = recordings.filter(({ scenario }) => survivesCrashes(scenario)).slice(0, 5);
    expect(sample).toHaveLength(5);
    expect(await findDifferences(sample, { crash: true })).toEqual([]);
  });
});

test.each(DEPARTURES)(
  'no record is lost or changed with $scenario.name',
  async ({ scenario, tidemark }) => {
    expect(await runWholeJob(scenario)).toEqual({ main: tidemark });
  },
);

test.each([
  ['a1 a2 b1 W', true],
  ['a1 b1 a2 W', true],
  ['b1 a1 a2 W', true],
  ['a2 a1 b1 W', false],
  ['a1 a2 W b1', false],
  ['a1 a2 W', false],
  ['a1 a2 b1', false],
  ['a1 a2 b1 W W', false],
])('only the lanes of a tie may interleave: %s', (lines, same) => {
  const flink = [{ main: [[['a1', 'a2'], ['b1']], 'W'] }];
  const difference = firstDifference({ ...recorded[0], flink }, [{ main: lines.split(' ') }]);
  expect(difference === undefined).toBe(same);
});

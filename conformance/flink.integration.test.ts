import { expect, test } from 'vitest';
import { findDifferences } from './compare.ts';
import { recordOnFlink, runOnMiniCluster } from './flink.ts';
import { DEPARTURES } from './scenario/departures.ts';
import { familyOf, generate } from './scenario/generate.ts';
import { survivesCrashes } from './tidemark/replay.ts';
import { runWholeJob } from './tidemark/whole-job.ts';

const scenarios = generate(2);

test('a seed that is not recorded gives the results of a running Flink, also across crashes', async () => {
  const recordings = await recordOnFlink(scenarios);
  expect((await findDifferences(recordings)).slice(0, 3)).toEqual([]);
  const crashing = recordings.filter(({ scenario }) => survivesCrashes(scenario));
  expect((await findDifferences(crashing, { crash: true })).slice(0, 3)).toEqual([]);
}, 900_000);

test('whole jobs give the records that they give on a MiniCluster', async () => {
  // With one source and no clock, no race decides the result. Left out are the departures in min
  // and max, and the functions that show the watermark: parallel channels may skip some.
  const steady = scenarios.filter(
    ({ job: { inputs, operator } }) =>
      inputs.length === 1 && !inputs[0].watermarks && !/^(min|max)$|process/i.test(operator.fn),
  );
  const jobs = ['tumbling', 'sliding', 'session', 'count', 'triggers'].flatMap((family) =>
    steady.filter((scenario) => familyOf(scenario) === family).slice(0, 2),
  );
  const flink = await runOnMiniCluster(jobs);
  expect(flink.filter((outputs) => outputs.main).length).toBeGreaterThan(5);
  expect(await Promise.all(jobs.map(runWholeJob))).toEqual(flink);
});

test('Flink still has the faults that Tidemark does not copy', async () => {
  const results = await runOnMiniCluster(DEPARTURES.map(({ scenario }) => scenario));
  expect(results.map(({ main = [] }) => main)).toEqual(DEPARTURES.map(({ flink }) => flink));
});

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bundleForPackage } from '../test/support/bundle.ts';
import { outputOf, start, tempDir } from '../test/support/index.ts';
import { firstDifference } from './compare.ts';
import { readRecorded } from './recorded.ts';

/** How many scenarios share a job. */
const TOGETHER = 450;

/** Workers run on the system clock, so a scenario can neither move it nor depend on its standing still. */
function needsFakeClock({ job: { operator }, script }) {
  return (
    script.some((step) => step.do === 'clock' || step.does?.includes('alarm')) ||
    operator.onTimer?.includes('alarm') ||
    operator.ttl !== undefined ||
    operator.assigner?.time === 'processing' ||
    operator.trigger?.kind === 'continuousProcessing'
  );
}

test("worker threads give Flink's recorded results, step by step", async () => {
  const recorded = readRecorded();
  const playable = recorded.filter(({ scenario }) => !needsFakeClock(scenario));
  expect([playable.length, recorded.length]).toEqual([1722, 2480]);
  const program = await bundleForPackage(new URL('tidemark/threads.ts', import.meta.url));
  const differences = [];
  for (let first = 0; first < playable.length; first += TOGETHER) {
    const batch = playable.slice(first, first + TOGETHER);
    const dir = tempDir({ 'all.json': JSON.stringify(batch.map(({ scenario }) => scenario)) });
    const traces = JSON.parse(
      await outputOf(start(process.execPath, [program, join(dir, 'all.json')])),
    );
    differences.push(...batch.flatMap((each, at) => firstDifference(each, traces[at]) ?? []));
  }
  expect({ count: differences.length, first: differences.slice(0, 3) }).toEqual({
    count: 0,
    first: [],
  });
});

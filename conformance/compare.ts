import type { Recording, Tie, Trace } from './scenario/model.ts';
import { replay } from './tidemark/replay.ts';

/** Replays each recording, and describes every one on which Tidemark and Flink differ. */
export async function findDifferences(
  recordings: readonly Recording[],
  options?: { crash?: boolean },
): Promise<string[]> {
  const differences: string[] = [];
  for (const recording of recordings) {
    const difference = await replay(recording.scenario, options).then(
      (trace) => firstDifference(recording, trace),
      (error: unknown) => `${recording.scenario.name} failed: ${String(error)}`,
    );
    if (difference) differences.push(difference);
  }
  return differences;
}

/** Each step must bring each output the same lines in the same order, but for Flink's ties. */
export function firstDifference({ scenario, flink }: Recording, trace: Trace): string | undefined {
  for (const [step, expected] of flink.entries()) {
    const actual = trace[step] ?? {};
    for (const output of Object.keys({ ...expected, ...actual })) {
      if (matches(expected[output] ?? [], actual[output] ?? [])) continue;
      return [
        `${scenario.name} differs on output "${output}" at the last of these steps:`,
        JSON.stringify(scenario.job),
        ...scenario.script.slice(0, step + 1).map((each) => `  ${Object.values(each).join(' ')}`),
        `Flink:    ${JSON.stringify(expected[output] ?? [])}`,
        `Tidemark: ${JSON.stringify(actual[output] ?? [])}`,
      ].join('\n');
    }
  }
  return undefined;
}

function matches(expected: readonly (string | Tie)[], actual: readonly string[]): boolean {
  const left = [...actual];
  for (const entry of expected) {
    const lanes = typeof entry === 'string' ? [[entry]] : entry;
    if (!interleaves(lanes, left.splice(0, lanes.flat().length))) return false;
  }
  return left.length === 0;
}

function interleaves(lanes: Tie, [line, ...rest]: readonly string[]): boolean {
  if (line === undefined) return lanes.every((lane) => lane.length === 0);
  return lanes.some(
    (lane, i) => lane[0] === line && interleaves(lanes.with(i, lane.slice(1)), rest),
  );
}

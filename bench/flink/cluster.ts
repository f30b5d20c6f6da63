/** The throughput of Tidemark on a Flink cluster, beside Flink's own and beside worker threads. */
import { median, printTable, verdict } from '../harness/index.ts';
import { requireAgreement, type Settings } from './pair.ts';
import { PLACEMENTS, withPlacements, type Placement, type Runners } from './placements.ts';
import type { Programs } from './programs.ts';
import type { Outcome } from './protocol.ts';
import { sizeFor, warm, type Task } from './runner.ts';
import { geometricMean, spread } from './spread.ts';
import { CHECKPOINT_INTERVAL } from './throughput.ts';

type Round = Record<Placement, Outcome>;

interface Series {
  readonly job: string;
  readonly size: number;
  readonly rounds: Round[];
}

/** Warms up every job, and then prints a table for each setting of checkpoints. */
export function cluster(
  programs: Programs,
  settings: Settings,
  checkpoints: readonly string[],
): Promise<void> {
  return withPlacements(programs, async (runners) => {
    const sizes = await warmUp(runners, settings);
    for (const setting of checkpoints) {
      const checkpointInterval = setting === 'on' ? CHECKPOINT_INTERVAL : 0;
      const all = [...sizes].map(([job, size]): Series => ({ job, size, rounds: [] }));
      for (let round = 0; round < settings.rounds; round++) {
        for (const { job, size, rounds } of all)
          rounds.push(await runEach(runners, { job, size, checkpointInterval }, round));
      }
      console.log(`### On a Flink cluster, checkpoints ${setting}\n`);
      print(all);
    }
  });
}

/** Gives for each job the size that takes the slower of the two on the cluster `seconds`. */
async function warmUp(runners: Runners, settings: Settings): Promise<Map<string, number>> {
  const { jobs, seconds, size: fixed } = settings;
  if (fixed !== undefined) return new Map(jobs.map((job) => [job, fixed]));
  const sizes = new Map<string, number>();
  // Twice, since a size that is found while the JVM is still compiling is far too small.
  for (const job of [...jobs, ...jobs])
    sizes.set(
      job,
      await warm(runners['Native Flink'], { job, seconds, runs: 1, first: sizes.get(job) }),
    );
  // Once is enough for Tidemark, whose processes are new for every run.
  for (const [job, size] of sizes) {
    const { ms } = await runners['Tidemark on Flink']({ job, size });
    sizes.set(job, Math.min(size, sizeFor(size / ms, seconds)));
  }
  return sizes;
}

/** Each round begins with another placement. It fails unless all three outputs agree. */
async function runEach(runners: Runners, task: Task, round: number): Promise<Round> {
  const outcomes = {} as Round;
  for (let turn = 0; turn < PLACEMENTS.length; turn++) {
    const placement = PLACEMENTS[(round + turn) % PLACEMENTS.length]!;
    outcomes[placement] = await runners[placement](task);
  }
  for (const ours of ['Tidemark on Flink', 'Worker threads'] as const) {
    const outputs = { Tidemark: outcomes[ours], Flink: outcomes['Native Flink'] };
    requireAgreement(`${task.job} (${ours})`, outputs);
  }
  return outcomes;
}

function print(all: readonly Series[]): void {
  printTable(
    ['Job', 'Records', 'Results', ...PLACEMENTS, '× native', '× threads'],
    all.map((series) => [
      series.job,
      series.size.toLocaleString('en'),
      series.rounds[0]!['Native Flink'].count.toLocaleString('en'),
      ...PLACEMENTS.map((placement) => spread(speeds(series, placement), 2)),
      ratio(series, 'Native Flink').toFixed(2),
      ratio(series, 'Worker threads').toFixed(2),
    ]),
  );
  const ratios = all.map((series) => ratio(series, 'Native Flink'));
  const [mean, least] = [geometricMean(ratios), Math.min(...ratios)];
  const ofThreads = geometricMean(all.map((series) => ratio(series, 'Worker threads')));
  console.log(
    `Million records a second. Geometric mean ${mean.toFixed(2)} of native Flink, lowest ${least.toFixed(2)}; ${ofThreads.toFixed(2)} of worker threads.`,
    `${verdict('Mean of 0.5 or more', mean >= 0.5)}. ${verdict('No job below 0.5', least >= 0.5)}.\n`,
  );
}

function speeds({ size, rounds }: Series, placement: Placement): number[] {
  return rounds.map((round) => size / round[placement].ms / 1000);
}

function ratio(series: Series, peer: Placement): number {
  return median(speeds(series, 'Tidemark on Flink')) / median(speeds(series, peer));
}

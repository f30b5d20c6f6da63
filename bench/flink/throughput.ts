import { median, printTable, verdict } from '../harness/index.ts';
import type { Pair, Settings } from './pair.ts';
import { ENGINES, type Both, type Engine } from './programs.ts';
import type { Outcome } from './protocol.ts';
import { geometricMean, spread } from './spread.ts';

/** Short, so that several checkpoints fall into a run. */
export const CHECKPOINT_INTERVAL = 200;

interface Series {
  readonly job: string;
  readonly size: number;
  readonly runs: Both<Outcome>[];
}

/** Warms up every job, and then prints a table for each setting of checkpoints. */
export async function throughput(
  pair: Pair,
  settings: Settings,
  checkpoints: readonly string[],
): Promise<void> {
  const sizes = new Map<string, number>();
  // Twice, since a size that is found while the JVM is still compiling is far too small.
  for (const job of [...settings.jobs, ...settings.jobs])
    sizes.set(job, await pair.warmUp(job, settings, sizes.get(job)));
  for (const setting of checkpoints) {
    const checkpointInterval = setting === 'on' ? CHECKPOINT_INTERVAL : 0;
    const all = [...sizes].map(([job, size]): Series => ({ job, size, runs: [] }));
    for (let round = 0; round < settings.rounds; round++) {
      for (const { job, size, runs } of all)
        runs.push(await pair.run({ job, size, checkpointInterval }, round));
    }
    console.log(`### ${pair.cores === 1 ? 'One core' : 'Two cores'}, checkpoints ${setting}\n`);
    print(all, pair.cores, setting === 'on');
  }
}

function print(all: readonly Series[], cores: number, checkpointing: boolean): void {
  printTable(
    [
      'Job',
      'Records',
      'Results',
      ...ENGINES.map((engine) => `${engine}, million a second`),
      '× Flink',
      ...(checkpointing ? ['Checkpoints, Tidemark / Flink'] : []),
    ],
    all.map((series) => [
      series.job,
      series.size.toLocaleString('en'),
      series.runs[0]!.Flink.count.toLocaleString('en'),
      ...ENGINES.map((engine) => spread(speeds(series, engine), 2)),
      ratio(series).toFixed(2),
      ...(checkpointing ? [checkpointCounts(series)] : []),
    ]),
  );
  const ratios = all.map(ratio);
  const mean = geometricMean(ratios);
  const least = Math.min(...ratios);
  const targets = `${verdict('Mean of 2 or more', mean >= 2)}. ${verdict('No job below 1', least >= 1)}.`;
  console.log(
    `Geometric mean ${mean.toFixed(2)}, lowest ${least.toFixed(2)}. ${cores === 1 ? targets : 'No target.'}\n`,
  );
}

function speeds({ size, runs }: Series, engine: Engine): number[] {
  return runs.map((run) => size / run[engine].ms / 1000);
}

function ratio(series: Series): number {
  return median(speeds(series, 'Tidemark')) / median(speeds(series, 'Flink'));
}

function checkpointCounts({ runs }: Series): string {
  return ENGINES.map((engine) => median(runs.map((run) => run[engine].checkpoints))).join(' / ');
}

import { printTable } from '../harness/index.ts';
import type { Pair, Settings } from './pair.ts';
import { ENGINES, type Both } from './programs.ts';
import type { Outcome } from './protocol.ts';
import { spread } from './spread.ts';

/** Feeds both engines at half of what the slower one can take, and prints the delays of results. */
export async function latency(pair: Pair, settings: Settings): Promise<void> {
  const job = 'latency';
  const size = await pair.warmUp(job, settings);
  const { Tidemark, Flink } = await pair.run({ job, size });
  const rate = Math.ceil(((size / Math.max(Tidemark.ms, Flink.ms)) * 1000) / 2);
  const runs: Both<Outcome>[] = [];
  for (let round = 0; round < settings.rounds; round++)
    runs.push(await pair.run({ job, size, rate }, round));
  console.log(`### Latency on one core, at ${rate.toLocaleString('en')} records a second\n`);
  printTable(
    ['Engine', 'p50, ms', 'p99, ms'],
    ENGINES.map((engine) => {
      const at = (share: number) => runs.map((run) => quantile(run[engine].delays, share));
      return [engine, spread(at(0.5), 2), spread(at(0.99), 2)];
    }),
  );
}

function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1]!;
}

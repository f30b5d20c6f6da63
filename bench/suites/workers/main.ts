/** Two worker threads over one. The time runs from when the threads have loaded the job to its end. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JobParams } from 'tidemark';
import { startJob } from 'tidemark/run';
import { compare, median, printTable, seededRandom, verdict } from '../../harness/index.ts';
import { inTemporaryDirectory } from '../checkpoints/job.ts';
import { FILES } from './jobs.ts';

const WORDS_PER_LINE = 10;

/** A line each 80 ms in each file. Of 10,000 words, a few are common and most are rare. */
function writeLogs(dir: string, words: number): void {
  const random = seededRandom();
  const word = () => (2000 + Math.floor(10_000 ** random())).toString(36);
  const line = (n: number) => `${80 * n} ${Array.from({ length: WORDS_PER_LINE }, word).join(' ')}`;
  for (const name of FILES) {
    const lines = Array.from({ length: words / WORDS_PER_LINE / FILES.length }, (_, n) => line(n));
    writeFileSync(join(dir, name), lines.join('\n'));
  }
}

/** Adds the job's time to `times`, and returns the digest of its results, in whatever order they came. */
async function run(params: JobParams, workers: number, times: number[]) {
  const { job, dir } = params;
  const running = await startJob(new URL('jobs.ts', import.meta.url), {
    workers,
    params,
  });
  const start = performance.now();
  await running.result;
  times.push(performance.now() - start);
  const total = { count: 0, sum: 0 };
  for (let subtask = 0; subtask < workers; subtask++) {
    const part = JSON.parse(readFileSync(join(dir!, `${subtask}.json`), 'utf8')) as typeof total;
    total.count += part.count;
    total.sum = (total.sum + part.sum) | 0;
  }
  if (total.count === 0) throw new Error(`The job "${job}" had no results.`);
  return total;
}

const spread = (times: number[]) =>
  `${median(times).toFixed(0)} (${Math.min(...times).toFixed(0)}–${Math.max(...times).toFixed(0)})`;

await inTemporaryDirectory(async (dir) => {
  const rows = [];
  for (const [title, job, records, target] of [
    // Each worker compiles its own code first, which is much of a short run.
    ['CPU-heavy keyed job', 'hashes', 100_000, 1.6],
    ['CPU-heavy keyed job', 'hashes', 500_000, 1.6],
    ['windowed word count from files', 'words', 4_000_000, 1.3],
    ['windowed word count from files', 'words', 32_000_000, 1.3],
  ] as const) {
    if (job === 'words') writeLogs(dir, records);
    const params = { job, dir, records: String(records) };
    const [one, two]: [number[], number[]] = [[], []];
    // Every run has new threads, so a warm-up would warm nothing.
    await compare(
      { one: () => run(params, 1, one), two: () => run(params, 2, two) },
      { rounds: 5, warmUp: false },
    );
    const ratio = median(one) / median(two);
    const outcome = [ratio.toFixed(2), verdict(String(target), ratio >= target)];
    rows.push([title, records.toLocaleString('en'), spread(one), spread(two), ...outcome]);
  }
  printTable(['job', 'records', '1 worker, ms', '2 workers, ms', 'two over one', 'target'], rows);
});

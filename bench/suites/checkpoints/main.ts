/** What checkpoints to disk cost a job that runs flat out: throughput, and stalls of the event loop. */
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { StreamEnvironment, type CheckpointInfo } from 'tidemark';
import {
  compare,
  Digest,
  median,
  printComparison,
  printTable,
  verdict,
} from '../../harness/index.ts';
import { checkpointsOf, inTemporaryDirectory, range, sumByKey } from './job.ts';

const RECORDS = 8_000_000;

/** Runs the job to its end. With `completed`, it takes checkpoints and lists them there. */
function run(keys: number, completed?: CheckpointInfo[]): Promise<Digest> {
  return inTemporaryDirectory(async (dir) => {
    const env = new StreamEnvironment(completed && { checkpoints: { dir, interval: '1s' } });
    const digest = new Digest();
    const numbers = env.fromIterable(() => range(0, RECORDS));
    sumByKey(numbers, keys).addSink((sum) => digest.add(sum));
    const job = await env.start();
    const checkpoints = checkpointsOf(job);
    await job.result;
    if (completed && checkpoints.length < 2) {
      throw new Error('The job ended before a periodic checkpoint. Raise RECORDS.');
    }
    completed?.push(...checkpoints);
    return digest;
  });
}

const few: CheckpointInfo[] = [];
const timings = await compare(
  { 'no checkpoints': () => run(100_000), 'every second': () => run(100_000, few) },
  { warmUp: false, patience: 15_000 },
);
printComparison('100,000 keys', RECORDS, timings);
const cost = 1 - timings['no checkpoints'].median / timings['every second'].median;

const many: CheckpointInfo[] = [];
const stalls = { without: 0, with: 0 };
async function watchStalls(name: keyof typeof stalls, completed?: CheckpointInfo[]) {
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const digest = await run(1_000_000, completed);
  delay.disable();
  stalls[name] = delay.max / 1e6;
  return digest;
}
await compare(
  { without: () => watchStalls('without'), with: () => watchStalls('with', many) },
  { rounds: 1, warmUp: false },
);

const typical = (list: CheckpointInfo[]) =>
  `${median(list.map(({ duration }) => duration)).toFixed(0)} ms (${list.length} taken)`;
printTable(
  ['checkpoints every second', 'measured', 'target'],
  [
    ['100,000 keys: throughput lost', `${(100 * cost).toFixed(1)}%`, verdict('15%', cost <= 0.15)],
    ['100,000 keys: median checkpoint', typical(few)],
    [
      '1 million keys: longest stall',
      `${stalls.with.toFixed(0)} ms`,
      verdict('100 ms', stalls.with <= 100),
    ],
    ['1 million keys: the same without checkpoints', `${stalls.without.toFixed(0)} ms`],
    ['1 million keys: median checkpoint', typical(many)],
  ],
);

/** Ten times the records, keys or timers should take at most 13 times the time. */
import { deepStrictEqual } from 'node:assert';
import { StreamEnvironment, tumblingWindows, WatermarkStrategy, type DataStream } from 'tidemark';
import { compare, printTable, verdict } from '../harness/index.ts';

const MOST = 13;
/** A prime. Its multiples visit all numbers below a power of ten, and not in order. */
const STRIDE = 7919;

interface Workload {
  readonly small: number;
  /** A job over the numbers below `size`, whose results add up to `total(size)`. */
  build(numbers: DataStream<number>, size: number): DataStream<number>;
  total(size: number): number;
}

const WORKLOADS: Record<string, Workload> = {
  'records, in windows over 1,000 keys': {
    small: 1_000_000,
    build: (numbers) =>
      numbers
        .assignTimestampsAndWatermarks(
          WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner((n) => n >> 4),
        )
        .map((n) => ({ key: n % 1000, count: 1 }))
        .keyBy(({ key }) => key)
        .window(tumblingWindows(1000))
        .sum('count')
        .map(({ count }) => count),
    total: (size) => size,
  },
  'keys, each with a running sum': {
    small: 100_000,
    build: (numbers, size) =>
      numbers
        .map((n) => `user-${(n * STRIDE) % size}`)
        .flatMap((key) => [1, 2].map((count) => ({ key, count })))
        .keyBy(({ key }) => key)
        .sum('count')
        .map(({ count }) => count),
    total: (size) => 4 * size,
  },
  'timers, all pending at once': {
    small: 100_000,
    build: (numbers, size) =>
      numbers
        .keyBy((n) => n % 1000)
        .process<number>({
          processElement: (n, ctx) => ctx.timerService.registerEventTimeTimer((n * STRIDE) % size),
          onTimer: (time, _, out) => out.collect(time),
        }),
    total: (size) => (size * (size - 1)) / 2,
  },
};

function* upTo(size: number): Generator<number> {
  for (let n = 0; n < size; n++) yield n;
}

async function run(workload: Workload, size: number): Promise<true> {
  const env = new StreamEnvironment({ logger: false });
  let total = 0;
  const numbers = env.fromIterable(() => upTo(size));
  workload
    .build(numbers, size)
    .addSink({ createWriter: () => ({ write: (value) => void (total += value) }) });
  await env.execute();
  deepStrictEqual(total, workload.total(size));
  return true;
}

const rows = [];
for (const [title, workload] of Object.entries(WORKLOADS)) {
  const { small, large } = await compare(
    { small: () => run(workload, workload.small), large: () => run(workload, 10 * workload.small) },
    { rounds: 3, patience: 3000 },
  );
  const factor = large.median / small.median;
  rows.push([
    title,
    workload.small.toLocaleString('en'),
    small.median.toFixed(0),
    large.median.toFixed(0),
    factor.toFixed(1),
    verdict(String(MOST), factor <= MOST),
  ]);
}
printTable(['what grows', 'from', 'ms', 'ms for ten times', 'factor', 'target'], rows);

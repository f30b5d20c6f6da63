/** How fast `explore` tries schedules, and what steps and simulated time cost. */
import assert from 'node:assert/strict';
import { interval } from 'rxjs';
import { WatermarkStrategy } from 'tidemark';
import { collectSink, explore, TestEnvironment, testSource } from 'tidemark/testkit';
import { median, printTable, verdict } from '../../harness/index.ts';

const RUNS = 2000;
const STEPS = 20_000;
const DAY = 86_400;

/** The median of three timings, in seconds, after one to warm up. */
async function seconds(work: (round: number) => Promise<void>): Promise<number> {
  const timings = [];
  for (let round = 0; round < 4; round++) {
    const start = performance.now();
    await work(round);
    timings.push((performance.now() - start) / 1000);
  }
  return median(timings.slice(1));
}

const sales = Array.from({ length: 20 }, (_, i) => ({ shop: i % 5, amount: i }));
const exploring = await seconds(async (seed) => {
  const { runs } = await explore({
    seed,
    runs: RUNS,
    inputs: { sales },
    job: (streams) =>
      streams.sales
        .map(({ shop, amount }) => ({ shop, cents: 100 * amount }))
        .filter(({ cents }) => cents >= 0)
        .keyBy(({ shop }) => shop)
        .sum('cents'),
  });
  assert.equal(runs, RUNS);
});

const stepping = await seconds(async () => {
  const env = new TestEnvironment({ parallelism: 2 });
  const [input, out] = [testSource<number>(), collectSink<number>()];
  env
    .addSource(input)
    .keyBy((n) => n % 5)
    .reduce((a, b) => a + b)
    .addSink(out);
  const job = await env.start();
  for (let n = 0; n < STEPS; n++) await input.emit(n);
  assert.equal(out.values.length, STEPS);
  await job.cancel();
});

async function day(ticking: boolean): Promise<void> {
  const env = new TestEnvironment();
  const out = collectSink<number>();
  env
    .fromObservable(interval(ticking ? 1000 : 2000 * DAY, env.clock))
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forMonotonousTimestamps<number>()
        .withTimestampAssigner((n) => n)
        .withIdleness(ticking ? '100ms' : '1m'),
    )
    .addSink(out);
  const job = await env.start();
  await env.clock.advance('1d');
  assert.equal(out.values.length, ticking ? DAY : 0);
  await job.cancel();
}

const rate = RUNS / exploring;
const millis = async (ticking: boolean) =>
  `${(1000 * (await seconds(() => day(ticking)))).toFixed(1)} ms`;
printTable(
  ['testkit', 'result', 'target'],
  [
    [
      'explore: three operators, 20 records, default settings',
      `${Math.round(rate)} schedules/s`,
      verdict('at least 1,000', rate >= 1000),
    ],
    ['await source.emit(), parallelism 2', `${Math.round(STEPS / stepping)} steps/s`],
    ['a simulated day with an idle input', await millis(false)],
    ['a simulated day with a record each second', await millis(true)],
  ],
);

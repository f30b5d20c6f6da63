/** What it costs to be watched: the same job with and without a dashboard that is read each second. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { StreamEnvironment, tumblingWindows, WatermarkStrategy } from 'tidemark';
import { serveDashboard } from 'tidemark/dashboard';
import { compare, median, printComparison, printTable, verdict } from '../../harness/index.ts';

const RECORDS = Number(process.env.BENCH_RECORDS ?? 20_000_000);
const KEYS = 10_000;
const ROUNDS = 7;
const QUIET_SECONDS = 5;

const viewer = fork(new URL('viewer.ts', import.meta.url));
await once(viewer, 'message');
let visits = 0;
viewer.on('message', () => visits++);

function* numbers(): Generator<number> {
  for (let n = 0; n < RECORDS; n++) yield n;
}

async function* silence(): AsyncGenerator<number> {
  yield 1;
  await setTimeout(QUIET_SECONDS * 1000);
}

/** The share of a core that the job takes when no records come. A busy machine hardly moves it. */
async function quietLoad(watched: boolean): Promise<number> {
  const before = process.cpuUsage();
  await run(watched, silence);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6 / QUIET_SECONDS;
}

async function run(
  watched: boolean,
  input: () => Iterable<number> | AsyncIterable<number> = numbers,
): Promise<object> {
  const env = new StreamEnvironment();
  const output = { windows: 0, total: 0 };
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner(
    (n) => n,
  );
  env
    .fromIterable(input, { watermarks })
    .filter((n) => n % 16 !== 0)
    .map((n) => ({ key: n % KEYS, amount: n % 100 }))
    .keyBy(({ key }) => key)
    .window(tumblingWindows(1_000_000))
    .sum('amount')
    .addSink(({ amount }) => {
      output.windows++;
      output.total += amount;
    });
  const job = await env.start();
  const dashboard = watched ? await serveDashboard(job, { port: 0 }) : undefined;
  if (dashboard) viewer.send(dashboard.url);
  await job.result;
  viewer.send('');
  await dashboard?.close();
  return output;
}

const timings = await compare(
  { unwatched: () => run(false), watched: () => run(true) },
  { rounds: ROUNDS },
);
if (visits <= ROUNDS) throw new Error(`The job was read only ${visits} times while it ran.`);

globalThis.gc?.();
await setTimeout(500);
const load = 100 * ((await quietLoad(true)) - (await quietLoad(false)));
viewer.disconnect();

// Neighbouring runs share the machine's mood, so the rounds are compared one by one.
const costs = timings.watched.runs.map((time, i) => 100 * (1 - timings.unwatched.runs[i]! / time));
const [cost, least, most] = [median(costs), Math.min(...costs), Math.max(...costs)];
printComparison('Keyed tumbling sum', RECORDS, timings);
printTable(
  ['Cost of being watched', 'measured', 'range', 'target'],
  [
    [
      'Throughput lost',
      `${cost.toFixed(1)}%`,
      `${least.toFixed(1)}% to ${most.toFixed(1)}%`,
      verdict('under 3%', cost < 3),
    ],
    [
      'Share of a core, on a silent input',
      `${load.toFixed(1)}%`,
      '',
      verdict('under 3%', load < 3),
    ],
  ],
);

/** `npm run bench:flink`: the same jobs on Tidemark and on Apache Flink. See docs/performance.md. */
import { mkdtemp, rm } from 'node:fs/promises';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { cluster } from './cluster.ts';
import { latency } from './latency.ts';
import { Pair, type Settings } from './pair.ts';
import { buildPrograms, type Programs } from './programs.ts';
import { startup } from './startup.ts';
import { throughput } from './throughput.ts';

const PARTS = ['one', 'latency', 'startup', 'two', 'cluster'];
const JOBS = ['words', 'rules', 'q0', 'q1', 'q2', 'q3', 'q5', 'q7', 'q8', 'q11'];
/** Every submission takes seconds, so a cluster gets less to do unless the flags say otherwise. */
const ON_CLUSTER = {
  jobs: ['words', 'rules', 'q1', 'q3', 'q5', 'q8', 'q11'],
  checkpoints: ['off'],
};

const command = new Command('npm run bench:flink --')
  .addOption(someOf('--parts <names...>', 'what to measure; one and two are cores', PARTS))
  .addOption(someOf('--jobs <names...>', 'the jobs whose throughput to measure', JOBS))
  .addOption(someOf('--checkpoints <settings...>', 'for throughput', ['off', 'on']))
  .option('--rounds <count>', 'the runs behind each median', positive(Number.isInteger), 3)
  .option('--seconds <time>', "the slower engine's time for a run", positive(Number.isFinite), 1)
  .option('--size <records>', 'a fixed size, and no warm-up', positive(Number.isInteger))
  .parse();
const { parts, checkpoints, ...settings } = command.opts<
  Settings & { parts: string[]; checkpoints: string[] }
>();

const scratch = await mkdtemp(join(tmpdir(), 'tidemark-bench-'));
try {
  const programs = await buildPrograms(scratch);
  console.log(`Node ${process.version}, ${cpus()[0]?.model}. Medians, with the range.\n`);
  if (parts.includes('one') || parts.includes('latency')) {
    await withPair(programs, 1, async (pair) => {
      if (parts.includes('one')) await throughput(pair, settings, checkpoints);
      if (parts.includes('latency')) await latency(pair, settings);
    });
  }
  if (parts.includes('startup')) await startup(programs, settings.rounds);
  if (parts.includes('two'))
    await withPair(programs, 2, (pair) => throughput(pair, settings, checkpoints));
  if (parts.includes('cluster')) {
    const chosen = (flag: keyof typeof ON_CLUSTER) =>
      command.getOptionValueSource(flag) === 'default'
        ? ON_CLUSTER[flag]
        : (command.getOptionValue(flag) as string[]);
    await cluster(programs, { ...settings, jobs: chosen('jobs') }, chosen('checkpoints'));
  }
} finally {
  await rm(scratch, { recursive: true, force: true });
}

async function withPair(programs: Programs, cores: number, use: (pair: Pair) => Promise<void>) {
  const pair = new Pair(programs, cores);
  await use(pair).finally(() => pair.close());
}

function someOf(flags: string, description: string, choices: string[]): Option {
  return new Option(flags, description).choices(choices).default(choices, 'all');
}

function positive(fits: (value: number) => boolean) {
  return (given: string) => {
    if (Number(given) > 0 && fits(Number(given))) return Number(given);
    throw new InvalidArgumentError('It must be above 0, and a count must be whole.');
  };
}

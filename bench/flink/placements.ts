/** The three ways to run a job on the same two cores, two of them on one standalone Flink cluster. */
import { execFile } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { startFlink, type FlinkCluster } from '../../test/support/servers/flink.ts';
import { firstCores, FOR_THROUGHPUT, Pinned, type Programs } from './programs.ts';
import { asking, runner, type Answer, type Runner } from './runner.ts';
import { readOutcome } from './tidemark/run.ts';

export const PLACEMENTS = ['Tidemark on Flink', 'Native Flink', 'Worker threads'] as const;
export type Placement = (typeof PLACEMENTS)[number];
export type Runners = Record<Placement, Runner>;

interface Job {
  readonly jid: string;
  readonly state: string;
  readonly tasks: { total: number; running: number; finished: number };
}

const CORES = 2;
const COMMAND = fileURLToPath(new URL('../../packages/cli/dist/main.js', import.meta.url));
const run = promisify(execFile);

export async function withPlacements(
  { scratch, server, jobs }: Programs,
  use: (runners: Runners) => Promise<void>,
): Promise<void> {
  // Whatever this process starts from now on inherits its cores, down to the tasks' Node processes.
  await run('taskset', ['-a', '-p', '-c', firstCores(CORES), String(process.pid)]);
  const flink = await startFlink({
    jvmFlags: FOR_THROUGHPUT,
    classpath: jobs.Flink,
    taskManagers: 1,
    slots: CORES,
  });
  const native = new Pinned([...server.Flink, new URL(flink.url).port], CORES);
  const threads = new Pinned(server.Tidemark, CORES);
  try {
    await use({
      'Tidemark on Flink': runner(
        scratch,
        CORES,
        gated(flink, submitting(jobs.Tidemark, flink.url)),
      ),
      'Native Flink': runner(scratch, CORES, gated(flink, asking(native))),
      'Worker threads': runner(scratch, CORES, asking(threads)),
    });
  } finally {
    await Promise.all([native.kill(), threads.kill(), flink.close()]);
  }
}

/** Runs the job as a user would, with the command. */
function submitting(module: string, url: string): Answer {
  return async (request) => {
    const { parallelism, checkpointInterval, dir } = request;
    const flags = ['--flink', url, '--parallelism', String(parallelism)];
    if (checkpointInterval > 0) {
      flags.push('--checkpoint-dir', join(dir, 'checkpoints'));
      flags.push('--checkpoint-interval', `${checkpointInterval}ms`);
    }
    const params = ['--request', JSON.stringify(request)];
    await run(process.execPath, [COMMAND, 'run', module, ...flags, '--', ...params]);
    return readOutcome(dir);
  };
}

/** Holds the sources back until every task is up, so that no task's start falls into the time. */
function gated(flink: FlinkCluster, answer: Answer): Answer {
  return async (request) => {
    const before = new Set((await listJobs(flink)).map(({ jid }) => jid));
    const isUp = ({ jid, state, tasks }: Job) =>
      !before.has(jid) && state === 'RUNNING' && tasks.running + tasks.finished === tasks.total;
    const outcome = answer({ ...request, gated: true });
    // The job cannot succeed before it is let go, but it can fail.
    const failure = outcome.then(() => Promise.reject(new Error(`${request.job} did not wait.`)));
    do await Promise.race([sleep(100), failure]);
    while (!(await listJobs(flink)).some(isUp));
    await writeFile(join(request.dir, 'go'), '');
    return outcome;
  };
}

async function listJobs(flink: FlinkCluster): Promise<Job[]> {
  return (await flink.rest<{ jobs: Job[] }>('/jobs/overview')).jobs;
}

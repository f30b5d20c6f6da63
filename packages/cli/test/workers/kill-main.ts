// Stands in for test/support/kill/main.ts, and is the job's module too.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { defineJob } from 'tidemark';
import { startJob } from 'tidemark/run';
import { buildKillJob } from '../../../../test/support/kill/job.ts';

/** By parallelism, which differs from each run to the next. */
const WORKERS = { 1: 1, 2: 0, 3: 2, 4: 3 };

export default defineJob((env, { dir }) => buildKillJob(env, dir));

async function main(dir, parallelism) {
  const workers = WORKERS[parallelism];
  console.log('loaded');
  const job = await startJob(import.meta.url, {
    workers,
    parallelism: Number(parallelism),
    params: { dir },
    checkpoints: { dir: join(dir, 'checkpoints'), interval: '15ms' },
    // A restart could hide a failure.
    restart: { strategy: 'none' },
  });
  job.events.subscribe((event) => {
    const resumed = event.type === 'started' && event.restoredFrom;
    if (resumed) appendFileSync(join(dir, '..', 'resumed-on'), String(workers));
    console.log(resumed ? 'resumed' : event.type);
  });
  await job.result;
}

// Not awaited, since `startJob` waits for this module.
if (isMainThread) void main(process.argv[2], process.argv[3]);

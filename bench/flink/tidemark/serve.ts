/** Answers each line of standard input by running a job. It runs compiled, beside `jobs.js`. */
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { startJob } from 'tidemark/run';
import type { Request } from '../protocol.ts';
import { readOutcome } from './run.ts';

for await (const request of createInterface({ input: process.stdin })) {
  const { parallelism, checkpointInterval: interval, dir } = JSON.parse(request) as Request;
  const job = await startJob(new URL('jobs.js', import.meta.url), {
    workers: parallelism > 1 ? parallelism : 0,
    params: { request },
    ...(interval > 0 && { checkpoints: { dir: join(dir, 'checkpoints'), interval } }),
  });
  await job.result;
  console.log(JSON.stringify(readOutcome(dir)));
}

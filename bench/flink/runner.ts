import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Pinned } from './programs.ts';
import type { Outcome, Request } from './protocol.ts';

export type Task = Pick<Request, 'job' | 'size'> &
  Partial<Pick<Request, 'checkpointInterval' | 'rate'>>;
/** Runs a job on one engine, in one placement. */
export type Runner = (task: Task) => Promise<Outcome>;
export type Answer = (request: Request) => Promise<Outcome>;

interface WarmUp {
  readonly job: string;
  readonly seconds: number;
  readonly runs: number;
  /** The size to begin with. */
  readonly first: number | undefined;
}

const LEAST_RECORDS = 50_000;
const MOST_RECORDS = 1e9;

/** Makes a request of each task, with a directory under `scratch` that lasts for the run. */
export function runner(scratch: string, parallelism: number, answer: Answer): Runner {
  return async (task) => {
    const dir = await mkdtemp(join(scratch, 'run-'));
    const defaults = { checkpointInterval: 0, rate: 0, gated: false };
    const outcome = await answer({ ...defaults, ...task, parallelism, dir });
    await rm(dir, { recursive: true, force: true, maxRetries: 3 });
    return outcome;
  };
}

export function asking(server: Pinned): Answer {
  return async (request) => {
    server.writeLine(JSON.stringify(request));
    return JSON.parse(await server.readLine()) as Outcome;
  };
}

/** Runs a job at growing sizes for `runs` times `seconds`, and returns the size that takes `seconds`. */
export async function warm(run: Runner, { job, seconds, runs, first }: WarmUp): Promise<number> {
  let size = first ?? LEAST_RECORDS;
  let best = 0;
  for (let spent = 0; spent < runs * seconds * 1000;) {
    const { ms } = await run({ job, size });
    spent += ms;
    best = Math.max(best, size / ms);
    size = sizeFor(best, seconds);
  }
  return size;
}

/** The records that take `seconds` at a speed, in whole thousands. */
export function sizeFor(recordsPerMs: number, seconds: number): number {
  return Math.min(Math.max(Math.ceil(recordsPerMs * seconds) * 1000, LEAST_RECORDS), MOST_RECORDS);
}

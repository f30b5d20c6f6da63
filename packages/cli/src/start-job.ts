import { fileURLToPath } from 'node:url';
import type { EnvironmentOptions, Job, JobParams, RunOptions } from 'tidemark';
import { requireInteger } from '#engine';
import { loadJob } from './load/load-job.ts';

/** The environment's options take the place of the job's own. */
export interface StartJobOptions extends EnvironmentOptions, RunOptions {
  /** How many worker threads run the job; also the default parallelism. Default: 0, for this thread. */
  readonly workers?: number;
  readonly params?: JobParams;
}

/** Starts the job that a module exports with `defineJob`, as `tidemark run` does. */
export async function startJob(module: string | URL, options: StartJobOptions = {}): Promise<Job> {
  const { workers = 0, params = {}, signal, ...environment } = options;
  requireInteger(workers, 'workers', 0);
  const path = module instanceof URL || module.startsWith('file:') ? fileURLToPath(module) : module;
  const env = await loadJob({ module: path, params, overrides: { workers } }, environment);
  return env.start({ signal });
}

/** From the path of a module to an environment that holds its graph. It works in any thread. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { EnvironmentOptions, JobParams, StreamEnvironment } from 'tidemark';
import { environmentFor, jobIn, mistake, preview } from '#engine';
import { terminalLogger } from '../terminal/messages.ts';
import { useWorkers } from '../workers/use-workers.ts';
import { importModule } from './import-module.ts';

/** What flags can change of a job's own options. */
export interface Overrides {
  readonly parallelism?: number | undefined;
  /** How many worker threads run the job. None if 0. */
  readonly workers?: number | undefined;
  readonly checkpointDir?: string | undefined;
  /** In milliseconds. */
  readonly checkpointInterval?: number | undefined;
  readonly fromSavepoint?: string | undefined;
  /** Added to the job's own. */
  readonly dropState?: readonly string[] | undefined;
}

/** All that decides a job's graph, as plain data that can be sent to another thread. */
export interface JobRequest {
  /** A path, absolute or from the working directory. */
  readonly module: string;
  readonly params: JobParams;
  readonly overrides: Overrides;
}

/** Sees the environment, and the options that made it, before the job is described on it. */
export type BeforeBuild = (env: StreamEnvironment, options: EnvironmentOptions) => void;

/** Imports the module and builds its job, without starting it. What the user's code throws passes as it is. */
export async function loadJob(
  request: JobRequest,
  options: EnvironmentOptions = {},
  beforeBuild?: BeforeBuild,
): Promise<StreamEnvironment> {
  const { module, params, overrides } = request;
  if (!statSync(module, { throwIfNoEntry: false })?.isFile()) {
    throw mistake('JOB_NOT_FOUND', `There is no file ${resolve(module)}. Name the job's module.`);
  }
  const exported = (await importModule(resolve(module))).default;
  const job = jobIn(exported);
  if (!job) {
    const found = exported === undefined ? 'has no default export' : `exports ${preview(exported)}`;
    throw mistake(
      'NOT_A_JOB',
      `${module} ${found}, where a job was expected. Write: export default defineJob((env, params) => { ... })`,
    );
  }
  const merged = override({ ...job.options, ...options }, overrides);
  if (overrides.workers && merged.clock) {
    throw mistake(
      'INVALID_OPTION',
      'A clock cannot be shared with worker threads. Leave out one of the two.',
    );
  }
  const env = environmentFor(job, merged);
  beforeBuild?.(env, merged);
  await job.build(env, params);
  if (overrides.workers) useWorkers(env, request, overrides.workers);
  return env;
}

function override(own: EnvironmentOptions, flags: Overrides): EnvironmentOptions {
  const { checkpointDir: dir, checkpointInterval: interval, dropState } = flags;
  let { checkpoints } = own;
  if (dir !== undefined) checkpoints = { ...checkpoints, storage: undefined, dir };
  if (interval !== undefined) {
    if (!checkpoints) {
      throw mistake(
        'INVALID_OPTION',
        '--checkpoint-interval was given, but the job takes no checkpoints. Add --checkpoint-dir.',
      );
    }
    checkpoints = { ...checkpoints, interval };
  }
  return {
    ...own,
    checkpoints,
    parallelism: flags.parallelism ?? own.parallelism ?? (flags.workers || undefined),
    fromSavepoint: flags.fromSavepoint ?? own.fromSavepoint,
    dropState: dropState ? [own.dropState ?? [], dropState].flat() : own.dropState,
    logger: own.logger ?? terminalLogger,
  };
}

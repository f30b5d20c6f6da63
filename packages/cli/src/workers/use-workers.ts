import { resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { StreamEnvironment } from 'tidemark';
import { builderOf } from '#engine';
import type { JobRequest } from '../load/load-job.ts';

/** What a worker needs to build the same graph. */
export interface WorkerData {
  readonly request: JobRequest;
  readonly maxParallelism: number;
}

/** Has the jobs of an environment run on worker threads, each of which loads `request` anew. */
export function useWorkers(
  env: StreamEnvironment,
  { module, params }: JobRequest,
  workers: number,
): void {
  const builder = builderOf(env);
  const overrides = { parallelism: env.parallelism };
  const request = { module: resolve(module), params: { ...params }, overrides };
  const workerData: WorkerData = { request, maxParallelism: builder.settings.keyGroups };
  const place = builder.threads.onWorkers(workers, () => spawn(workerData));
  builder.settings = { ...builder.settings, place };
}

/** Four times the default, so that few records in channels live to be copied. It grows only under load. */
const resourceLimits = { maxYoungGenerationSizeMb: 192 };

function spawn(workerData: WorkerData): Worker {
  const options = { workerData, argv: process.argv.slice(2), eval: true, resourceLimits };
  // Text and not a file, since a worker inherits Node's flags, and --input-type allows no file.
  if (!import.meta.url.endsWith('.ts'))
    return new Worker(importing(new URL('worker.js', import.meta.url)), options);
  // Run from its sources, Tidemark itself needs the compiler, and a worker does not inherit that.
  const compiler = importing(import.meta.resolve('tsx/esm/api'));
  const entry = importing(new URL('worker.ts', import.meta.url));
  return new Worker(`${compiler}.then((tsx) => (tsx.register(), ${entry}))`, {
    ...options,
    execArgv: ['--conditions=tidemark-source'],
  });
}

const importing = (module: URL | string) => `import(${JSON.stringify(module)})`;

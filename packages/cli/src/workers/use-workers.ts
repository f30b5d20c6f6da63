import { resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { StreamEnvironment } from 'tidemark';
import { builderOf, onWorkers } from '#engine';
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
  const request = { module: resolve(module), params, overrides: { parallelism: env.parallelism } };
  const workerData: WorkerData = { request, maxParallelism: builder.settings.keyGroups };
  builder.settings = { ...builder.settings, place: onWorkers(workers, () => spawn(workerData)) };
}

function spawn(workerData: WorkerData): Worker {
  if (!import.meta.url.endsWith('.ts'))
    return new Worker(new URL('worker.js', import.meta.url), { workerData });
  // Run from its sources, Tidemark itself needs the compiler, and a worker does not inherit that.
  const [compiler, entry] = [
    import.meta.resolve('tsx/esm/api'),
    new URL('worker.ts', import.meta.url),
  ];
  const bootstrap = `import(${JSON.stringify(compiler)}).then((tsx) => (tsx.register(), import(${JSON.stringify(entry)})))`;
  return new Worker(bootstrap, {
    workerData,
    eval: true,
    execArgv: ['--conditions=tidemark-source'],
  });
}

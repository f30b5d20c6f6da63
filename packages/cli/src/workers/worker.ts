/** The entry of a worker thread. */
import { workerData } from 'node:worker_threads';
import { builderOf, serveAsWorker } from '#engine';
import { loadJob } from '../load/load-job.ts';
import type { WorkerData } from './use-workers.ts';

await serveAsWorker(async () => {
  const { request, maxParallelism } = workerData as WorkerData;
  const builder = builderOf(await loadJob(request, { maxParallelism }));
  return { plan: builder.plan(), settings: builder.settings };
});

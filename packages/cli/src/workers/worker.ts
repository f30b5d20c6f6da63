/** The entry of a worker thread. */
import { workerData } from 'node:worker_threads';
import { builderOf, failToLoad } from '#engine';
import { loadJob } from '../load/load-job.ts';
import type { WorkerData } from './use-workers.ts';

try {
  const { request, maxParallelism } = workerData as WorkerData;
  const builder = builderOf(await loadJob(request, { maxParallelism }));
  builder.threads.serveAsWorker({ plan: builder.plan(), settings: builder.settings });
} catch (error) {
  failToLoad(error);
}

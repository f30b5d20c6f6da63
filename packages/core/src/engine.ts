/** What Tidemark's other packages need of the engine. Users cannot import it, and it may change. */
export { builderOf } from './api/environment.ts';
export { deferred, type Deferred } from './collections/deferred.ts';
export { Fifo } from './collections/fifo.ts';
export { copy } from './codec/codec.ts';
export { mistake } from './errors/error.ts';
export { shareKernels } from './operators/specialize.ts';
export type { Executor, Runnable } from './runtime/executor.ts';
export { JobRunner, type JobSettings } from './runtime/job/job-runner.ts';
export type { Plan } from './runtime/plan.ts';
export { TimeQueue } from './time/time-queue.ts';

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
export { settlesWithin } from './collections/deferred.ts';
export { messageOf } from './errors/preview.ts';
export { invalid } from './errors/checks.ts';
export { requireFunction } from './errors/checks.ts';
export { requireInteger } from './errors/checks.ts';
export { requireOptions } from './errors/checks.ts';
export { isThenable } from './collections/deferred.ts';
export { explainUnencodable } from './codec/codec.ts';
export { Encoder } from './codec/encoder.ts';
export { preview } from './errors/preview.ts';
export { describeOperator } from './errors/operator-error.ts';
export {
  type Emit,
  type Operator,
  type OperatorHost,
  type Receiver,
} from './operators/operator.ts';
export { type ProcessOperator } from './operators/process/process-operator.ts';
export { type SubtaskSnapshot } from './runtime/checkpoint/checkpoint.ts';
export { type Supervisor, type TaskSettings } from './runtime/deployment.ts';
export { WATERMARK, type Batch, type Network } from './runtime/network.ts';
export { type PlannedEdge, type PlannedOperator } from './runtime/plan.ts';
export { Mailbox } from './runtime/task/mailbox.ts';
export { OperatorRunner } from './runtime/task/operator-runner.ts';
export { cellUpgrader, explainUnstorable } from './state/schema.ts';
export { captureCallSite } from './errors/call-site.ts';
export { requireOneOf } from './errors/checks.ts';
export { LocalDeployment } from './runtime/local-deployment.ts';
export { AsyncOperator } from './operators/async/async-operator.ts';
export { onWorkers } from './runtime/threads/thread-deployment.ts';
export { serveAsWorker } from './runtime/threads/worker-side.ts';
export { environmentFor } from './api/define-job.ts';
export { isJobDefinition } from './api/define-job.ts';
export { userFrame } from './errors/call-site.ts';
export { prepareSavepoint } from './runtime/checkpoint/savepoint-file.ts';
export { decode } from './codec/codec.ts';
export { decodeCheckpoint } from './runtime/checkpoint/format.ts';
export { directoryStorage } from './runtime/checkpoint/directory-storage.ts';
export { readChunk } from './state/keyed-snapshot.ts';
export { sizeOf } from './runtime/checkpoint/checkpoint.ts';
export type { Checkpoint, OperatorSnapshot } from './runtime/checkpoint/checkpoint.ts';

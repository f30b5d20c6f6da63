/** What Tidemark's other packages need of the engine. Users cannot import it, and it may change. */
export { environmentFor, jobIn } from './api/define-job.ts';
export { builderOf } from './api/environment.ts';
export { copy, decode, encode, explainUnencodable } from './codec/codec.ts';
export { Encoder } from './codec/encoder.ts';
export { deferred, isThenable, settlesWithin, type Deferred } from './collections/deferred.ts';
export { Fifo } from './collections/fifo.ts';
export { captureCallSite, userFrame } from './errors/call-site.ts';
export {
  invalid,
  requireFunction,
  requireInteger,
  requireOneOf,
  requireOptions,
} from './errors/checks.ts';
export { mistake } from './errors/error.ts';
export { describeOperator } from './errors/operator-error.ts';
export { messageOf, preview } from './errors/preview.ts';
export { AsyncOperator } from './operators/async/async-operator.ts';
export {
  type Barrier,
  type Emit,
  type Operator,
  type OperatorHost,
  type Receiver,
} from './operators/operator.ts';
export { type ProcessOperator } from './operators/process/process-operator.ts';
export { shareKernels } from './operators/specialize.ts';
export {
  sizeOf,
  type Checkpoint,
  type OperatorSnapshot,
  type SubtaskSnapshot,
} from './runtime/checkpoint/checkpoint.ts';
export { lockDirectory } from './runtime/checkpoint/directory-lock.ts';
export { directoryStorage } from './runtime/checkpoint/directory-storage.ts';
export { writeDurably } from './runtime/checkpoint/durable-file.ts';
export { decodeCheckpoint } from './runtime/checkpoint/format.ts';
export { matchState, sourcesBehind, stillToDrop } from './runtime/checkpoint/restore.ts';
export { prepareSavepoint } from './runtime/checkpoint/savepoint-file.ts';
export {
  sharedSettings,
  type Deployment,
  type RestoredState,
  type SharedSettings,
  type Supervisor,
  type TaskSettings,
} from './runtime/deployment.ts';
export { type Executor, type Runnable } from './runtime/executor.ts';
export { AlignmentGroups } from './runtime/job/alignment-groups.ts';
export { JobRunner, type JobSettings } from './runtime/job/job-runner.ts';
export { LocalDeployment } from './runtime/local-deployment.ts';
export {
  WATERMARK,
  type Batch,
  type ChannelAddress,
  type Message,
  type Network,
} from './runtime/network.ts';
export {
  checkpointCaveats,
  unneededOperators,
  type Chain,
  type Plan,
  type PlannedEdge,
  type PlannedOperator,
} from './runtime/plan.ts';
export { type InputGate } from './runtime/task/input-gate.ts';
export { Mailbox } from './runtime/task/mailbox.ts';
export { OperatorRunner } from './runtime/task/operator-runner.ts';
export { differenceBetween, outline } from './runtime/threads/layout.ts';
export { createPacker, createUnpacker, refusalOn } from './runtime/threads/packed-batch.ts';
export { failToLoad } from './runtime/threads/worker-side.ts';
export { readChunk } from './state/keyed-snapshot.ts';
export { cellUpgrader, explainUnstorable } from './state/schema.ts';
export { TimeQueue } from './time/time-queue.ts';
export { isoTime } from './time/iso-time.ts';

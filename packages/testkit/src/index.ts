export { collectSink, type CollectSink } from './collect-sink.ts';
export type { TestClock } from './test-clock.ts';
export { TestEnvironment, type TestEnvironmentOptions } from './test-environment.ts';
export type { TestJob } from './test-job.ts';
export { testSource, type TestSource } from './test-source.ts';
export { checkSink, type CheckSinkOptions, type SinkFixture } from './contracts/check-sink.ts';
export {
  checkSource,
  type CheckSourceOptions,
  type SourceFixture,
} from './contracts/check-source.ts';
export type { ContractReport } from './contracts/contract.ts';
export {
  broadcastProcessHarness,
  coProcessHarness,
  keyedBroadcastProcessHarness,
  keyedCoProcessHarness,
  keyedProcessHarness,
  processHarness,
} from './harness/harnesses.ts';
export type {
  BroadcastInputs,
  Harness,
  HarnessOptions,
  HarnessSnapshot,
  KeyedHarness,
  OneInput,
  PendingTimer,
  TwoInputs,
} from './harness/types.ts';
export {
  checkModel,
  type CheckModelOptions,
  type ModelCommand,
  type ModelFailure,
  type ModelStep,
} from './model/check-model.ts';
export { testCalls, type TestCalls } from './test-calls.ts';
export { explore, type ExploreOptions, type ExploreResult } from './explore/explore.ts';
export { timestamped, watermark, type ExploreInputs, type Timed } from './explore/inputs.ts';
export type { Counterexample } from './explore/report.ts';

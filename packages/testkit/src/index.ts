export { collectSink, type CollectSink, type TimestampedRecord } from './collect-sink.ts';
export type { TestClock } from './test-clock.ts';
export { TestEnvironment, type TestEnvironmentOptions } from './test-environment.ts';
export type { TestJob } from './test-job.ts';
export { testSource, type TestSource } from './test-source.ts';

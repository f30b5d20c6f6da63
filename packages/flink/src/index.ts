/** What the command needs to run a job on Apache Flink. Users cannot import it. */
export { describeJob, refuseRunsInPlace } from './description.ts';
export { requirePortable } from './submit/configuration.ts';
export type { Ending } from './submit/flink-job.ts';
export { FlinkRun } from './submit/flink-run.ts';

/** What the command needs to run a job on Apache Flink. Users cannot import it. */
export { describeJob, refuseRunsInPlace } from './description.ts';

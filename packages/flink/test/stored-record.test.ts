import { expect, test } from 'vitest';
import { tempDir } from '../../../test/support/temp-dir.ts';
import { CheckpointDirectory } from '../src/submit/checkpoint-directory.ts';

// As the first release writes them. Later releases must read these, so never change them.
const STOPPED = `{
  "jobId": "145fe695c19db6e6cd3b439c14e9a932",
  "cluster": "local",
  "ancestors": ["file:/saved/savepoint-1"],
  "status": "stopped",
  "last": "file:/saved/savepoint-2"
}`;
const FINISHED = `{
  "jobId": "93e834d3665e813f09a8f73127fe3885",
  "cluster": "http://127.0.0.1:8081",
  "ancestors": [],
  "status": "finished"
}`;
const FAILED_AT_ONCE = `{
  "jobId": "93e834d3665e813f09a8f73127fe3885",
  "cluster": "local",
  "ancestors": ["file:/saved/savepoint-1", "file:/saved/savepoint-2"],
  "before": ${STOPPED},
  "status": "failed"
}`;

test.each([
  ['stopped', STOPPED, ['file:/saved/savepoint-1', 'file:/saved/savepoint-2']],
  ['finished', FINISHED, 'finished'],
  ['failed at once', FAILED_AT_ONCE, ['file:/saved/savepoint-1', 'file:/saved/savepoint-2']],
])('the record of a submission that %s says where to go on', async (_, record, expected) => {
  const directory = await CheckpointDirectory.open(tempDir({ 'tidemark-flink.json': record }));
  expect(await directory.start(undefined, undefined).finally(directory.release)).toEqual(expected);
});

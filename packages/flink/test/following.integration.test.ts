/** The command against a scripted job manager, for what a real one does not do on request. Needs Java 17 and Maven. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { projectWithPackage } from '../../../test/support/install.ts';
import { jobOf, tidemark } from '../../cli/test/support.ts';

const LOST = `org.apache.flink.runtime.JobException: Recovery is suppressed
\tat org.apache.flink.Scheduler.handle(Scheduler.java:1)
Caused by: java.util.concurrent.TimeoutException: Heartbeat of TaskManager tm-1 timed out.
\t... 9 more
`;

/** `states` are the job's, one for each question and the last for good. A number is an HTTP status. */
async function jobManager(states: (string | number)[], other: Record<string, object> = {}) {
  const requests: { line: string; body: string }[] = [];
  const answers: Record<string, object> = {
    '/config': { 'flink-version': '2.3.0', features: { 'web-submit': true } },
    '/overview': { 'slots-available': 2, 'slots-total': 4 },
    '/jobmanager/config': [],
    '/jars/upload': { filename: '/uploads/1.jar' },
    '/jobs/overview': { jobs: [] },
    '/jobs/ID': { state: states.at(-1), vertices: [{ tasks: {} }] },
    '/jobs/ID/exceptions': { exceptionHistory: { entries: [] } },
    ...other,
  };
  const server = createServer((request, response) => {
    const path = request.url!.replace(/[\da-f]{32}/, 'ID');
    void text(request).then((body) => {
      requests.push({ line: `${request.method} ${path}`, body });
      const status = path.endsWith('/status') && (states.length > 1 ? states.shift() : states[0]);
      if (typeof status === 'number') response.statusCode = status;
      response.end(JSON.stringify(answers[path] ?? { status }));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  async function run(flags = '', options = '{}') {
    const job = jobOf('env.fromIterable([1]).keyBy(String).reduce(Math.max).print();', options);
    const cwd = await projectWithPackage({ 'job.js': job });
    return tidemark(cwd, 'run', 'job.js', '--flink', url, ...flags.split(' ').filter(Boolean))
      .exited;
  }
  return { requests, run };
}

test("a job manager that is briefly away is waited for, and Flink's own failure has no trace", async () => {
  const { run } = await jobManager([503, 404, 'FAILED'], {
    '/jobs/ID/exceptions': { exceptionHistory: { entries: [{ timestamp: 1, stacktrace: LOST }] } },
  });
  const { code, stderr } = await run();
  expect(stderr.split('\n').slice(-4, -1)).toEqual([
    'tidemark: The job manager does not answer for the job. Trying for 120 s.',
    'tidemark: The job manager is back.',
    'tidemark: Flink reports: TimeoutException: Heartbeat of TaskManager tm-1 timed out. [FLINK_JOB_FAILED]',
  ]);
  expect(code).toBe(1);
});

test("--detach hands over the job's options, removes the jar and leaves", async () => {
  const { run, requests } = await jobManager(['RUNNING']);
  const flags = '--detach --checkpoint-dir s3://bucket/job/ --from-savepoint s3://bucket/old';
  const options = `{ checkpoints: { interval: '2s', retain: 5 }, restart: { strategy: 'fixed', delay: '3s', maxFailures: 4 } }`;
  expect(await run(flags, options)).toMatchObject({ code: 0 });
  const [submission, removal] = requests.slice(-2);
  expect(removal!.line).toBe('DELETE /jars/1.jar');
  expect(JSON.parse(submission!.body)).toMatchObject({
    savepointPath: 's3://bucket/old',
    flinkConfiguration: {
      'execution.checkpointing.dir': 's3://bucket/job',
      'execution.checkpointing.min-pause': '2000 ms',
      'execution.checkpointing.num-retained': '5',
      'restart-strategy.exponential-delay.initial-backoff': '3000 ms',
      'restart-strategy.exponential-delay.max-backoff': '3000 ms',
      'restart-strategy.exponential-delay.attempts-before-reset-backoff': '3',
    },
  });
});

test.each([
  ['-p 3', {}, /needs 3 .* 2 of 4 are free/],
  ['', { '/config': { 'flink-version': '2.3.1', features: {} } }, /web\.submit\.enable/],
  [
    '--checkpoint-dir s3://bucket/job',
    {
      '/jobs/overview': { jobs: [{ jid: 'a'.repeat(32), state: 'RESTARTING' }] },
      '/jobs/ID/config': {
        'execution-config': { 'user-config': { 'tidemark.checkpoints': 's3://bucket/job' } },
      },
    },
    /a{32}.*CHECKPOINT_DIR_IN_USE/,
  ],
])('nothing is uploaded to a cluster that cannot take the job (%#)', async (flags, other, why) => {
  const { run, requests } = await jobManager([], other);
  expect(await run(flags)).toMatchObject({ code: 3, stderr: expect.stringMatching(why) });
  expect(requests.filter(({ line }) => !line.startsWith('GET'))).toEqual([]);
});

test('the adaptive scheduler is told not to shrink the job', async () => {
  const bounds = (lowerBound: number) => ({ v: { parallelism: { lowerBound, upperBound: 2 } } });
  const { requests, run } = await jobManager(['RUNNING'], {
    '/jobmanager/config': [{ key: 'jobmanager.scheduler', value: 'Adaptive' }],
    '/jobs/ID/resource-requirements': bounds(1),
  });
  expect(await run('-p 2 --detach')).toMatchObject({ code: 0 });
  expect(requests).toContainEqual({
    line: 'PUT /jobs/ID/resource-requirements',
    body: JSON.stringify(bounds(2)),
  });
});

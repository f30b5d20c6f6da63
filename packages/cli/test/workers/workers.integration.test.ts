import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { outputOf, start } from '../../../../test/support/index.ts';
import { INSTALL_TIMEOUT, projectWithPackage } from '../../../../test/support/install.ts';

const JOBS = readFileSync(new URL('jobs.mjs', import.meta.url), 'utf8');

/** Runs a job with `startJob`, and reports how it went on standard error. */
const PROGRAM = `
import { startJob } from 'tidemark/run';
const report = { restarts: [] };
try {
  const job = await startJob('jobs.mjs', { logger: false, ...JSON.parse(process.argv[2]) });
  job.events.subscribe((event) => event.type === 'restarting' && report.restarts.push(event.error.message));
  await job.result;
  report.operators = (await job.readMetrics()).operators;
} catch ({ code, message, cause }) {
  report.error = { code, message, cause: { ...cause, stack: cause?.stack, isRangeError: cause instanceof RangeError } };
}
console.error(JSON.stringify(report));
`;

async function run(options, nodeFlags = []) {
  const cwd = await projectWithPackage({ 'jobs.mjs': JOBS, 'program.mjs': PROGRAM });
  const child = start(process.execPath, [...nodeFlags, 'program.mjs', JSON.stringify(options)], {
    cwd,
  });
  const lines = (await outputOf(child)).split('\n').slice(0, -1);
  return { cwd, lines, ...JSON.parse(child.stderr) };
}

describe('worker threads', { timeout: INSTALL_TIMEOUT }, () => {
  test('give the results and metrics of one thread', async () => {
    const params = { job: 'mixed' };
    const [plain, threaded] = await Promise.all([
      run({ params, parallelism: 3 }),
      run({ params, parallelism: 3, workers: 2 }),
    ]);
    expect(plain.error).toBeUndefined();
    expect(new Set(plain.lines.map((line) => line.split('>')[0])).size).toBe(9);
    expect(threaded.lines.toSorted()).toEqual(plain.lines.toSorted());
    // How far an endless source gets before `take` stops it is a matter of timing.
    const counts = ({ operators }) =>
      operators.slice(0, -5).map(({ id, recordsIn, recordsOut, lateRecords, keys, custom }) => ({
        id,
        recordsIn,
        recordsOut,
        lateRecords,
        keys,
        custom,
      }));
    expect(counts(threaded)).toEqual(counts(plain));
  });

  test('share out the subtasks, and the command takes --workers', async () => {
    const cwd = await projectWithPackage({ 'jobs.ts': JOBS });
    const command = [
      'node_modules/.bin/tidemark',
      'run',
      'jobs.ts',
      '--workers',
      '2',
      '--',
      '--job',
      'threads',
    ];
    const threads = (await outputOf(start(process.execPath, command, { cwd }))).match(/\d+/g);
    expect(threads).toHaveLength(8);
    expect(new Set(threads).size).toBe(2);
    expect(threads).not.toContain('0');
  });

  test('pass on a single record at once, from a source that stays on the main thread', async () => {
    const cwd = await projectWithPackage({ 'jobs.mjs': JOBS, 'program.mjs': PROGRAM });
    const child = start(
      process.execPath,
      ['program.mjs', '{"workers":2,"params":{"job":"quiet"}}'],
      { cwd },
    );
    child.process.stdin.write('ping');
    await child.printed('echo> "ping"');
    child.process.stdin.end();
    expect((await child.exited).code).toBe(0);
  });

  test("report an error as one thread does, with the user's stack", async () => {
    const params = { job: 'throws' };
    const [plain, threaded] = await Promise.all([
      run({ params, parallelism: 2 }),
      run({ params, workers: 2 }),
    ]);
    expect(threaded.error).toMatchObject({
      code: 'OPERATOR_FAILED',
      message: plain.error.message,
      cause: {
        status: 418,
        isRangeError: true,
        stack: expect.stringMatching(/explode.*jobs\.mjs:\d+/),
      },
    });
  });

  test.each([
    ['instance', 'NOT_SERIALIZABLE', /Operator "map".*an instance of URL/],
    ['differs', 'GRAPH_DIFFERS', /step 2 is sink "print".* on the main thread, but map "map"/],
  ])('refuse the job "%s"', async (job, code, message) => {
    const { error } = await run({ workers: 2, params: { job } });
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  });

  test.each([
    ['exit', /ended with code 9/],
    ['memory', /ran out of memory/],
  ])('restart from the last checkpoint when one dies of %s', async (how, message) => {
    const options = {
      workers: 2,
      params: { job: 'dies', how, dir: '.' },
      checkpoints: { dir: 'state' },
      restart: { strategy: 'fixed', delay: 0 },
    };
    const { cwd, restarts, error } = await run(options, ['--max-old-space-size=64']);
    expect([error, restarts]).toEqual([undefined, [expect.stringMatching(message)]]);
    const published = readdirSync(join(cwd, 'out')).flatMap((name) =>
      readFileSync(join(cwd, 'out', name), 'utf8')
        .trim()
        .split('\n'),
    );
    const totals = [0, 0, 0, 0, 0];
    const due = Array.from({ length: 1000 }, (_, n) => String((totals[n % 5] += n)));
    expect(published.toSorted()).toEqual(due.toSorted());
  });
});

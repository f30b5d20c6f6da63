import { cpSync, readFileSync, realpathSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { outputOf, start, tempDir } from '../../../../test/support/index.ts';
import { projectWithPackage } from '../../../../test/support/install.ts';

const PROGRAM = `
import { startJob } from 'tidemark/run';
import { runCase } from './lifecycle.mjs';
await runCase(process.argv.at(-1), startJob);
`;
const FILES = {
  'lifecycle.mjs': readFileSync(new URL('lifecycle.mjs', import.meta.url), 'utf8'),
  'program.mjs': PROGRAM,
};

/** The program must end by itself, so a thread or port that is left open fails the test. */
async function resultOf(args, cwd?) {
  cwd ??= await projectWithPackage(FILES);
  return JSON.parse(await outputOf(start(process.execPath, args, { cwd })));
}

async function command(name) {
  const args = ['node_modules/.bin/tidemark', 'run', 'lifecycle.mjs', '-w', '2', '--', '--name'];
  return start(process.execPath, [...args, name], { cwd: await projectWithPackage(FILES) });
}

const failure = (message) => ({ code: 'WORKER_FAILED', message: expect.stringMatching(message) });

test.each([
  [
    'an abort ends workers that are still loading',
    'abortWhileLoading',
    { name: 'TimeoutError', warnings: [] },
  ],
  [
    'a thread that cannot be started fails the job',
    'cannotSpawn',
    failure(/Worker 1 could not be started/),
  ],
  [
    'so does a module that throws in a worker',
    'cannotLoad',
    failure(/could not load the job: not here/),
  ],
  ['take(0) ends a source on another thread', 'takeNothing', { status: 'finished', got: [] }],
  ["fromIterable reads the main thread's collection", 'mainThreadData', { got: ['7'] }],
  ["workers see the program's arguments", 'argv', { got: ['argv'] }],
  [
    'a stop drains a local source and fires windows',
    'drain',
    { status: 'stopped', got: [3], calls: ['ended with undefined'] },
  ],
  ['a stop loses no record that is under way', 'stopUnderLoad', { status: 'stopped', lost: 0 }],
])('%s', async (_, name, expected) => {
  expect(await resultOf(['program.mjs', name])).toMatchObject(expected);
});

test('a source in a worker keeps in step with one on the main thread', async () => {
  expect(await resultOf(['program.mjs', 'alignment'])).toEqual([1101, 5101]);
});

test.each([
  ['--input-type', ['--input-type=module', '--eval', PROGRAM]],
  ['--import tsx', ['--import', 'tsx', 'program.mjs']],
])('a program that runs with %s can use workers', async (_, args) => {
  expect(await resultOf([...args, 'mainThreadData'])).toEqual({ status: 'finished', got: ['7'] });
});

test('state is restored when the job has another copy of Tidemark than its starter', async () => {
  const cwd = await projectWithPackage(FILES);
  const modules = realpathSync(join(cwd, 'node_modules'));
  const other = tempDir({
    'program.mjs': PROGRAM.replace('./lifecycle.mjs', `file://${cwd}/lifecycle.mjs`),
  });
  cpSync(join(modules, 'tidemark'), join(other, 'node_modules/tidemark'), { recursive: true });
  symlinkSync(modules, join(other, 'node_modules/tidemark/node_modules'), 'junction');
  expect((await resultOf(['program.mjs', 'resume'], cwd)).got).toEqual([1]);
  expect((await resultOf([join(other, 'program.mjs'), 'resume'], cwd)).got).toEqual([2]);
});

test('all that workers log is written before the command exits', async () => {
  const lines = (await outputOf(await command('log'))).trim().split('\n');
  expect(new Set(lines).size).toBe(20_001);
  expect(lines.filter((line) => line === 'closed')).toHaveLength(2);
});

test('Ctrl-C stops the job cleanly', async () => {
  const child = await command('interrupt');
  await child.printed('ready');
  child.process.kill('SIGINT');
  expect(await child.exited).toMatchObject({ code: 0, stdout: 'ready\nwindow> 5\n' });
});

test('a stall is explained, a hung worker is ended, and a slow close is not', async () => {
  // Together, since each only waits for real time to pass.
  const [stall, hang, slowClose] = await Promise.all(
    ['stall', 'hang', 'slowClose'].map((name) => resultOf(['program.mjs', name])),
  );
  expect(stall).toEqual([expect.stringMatching(/held back by .*"quiet".*stands at watermark 4/)]);
  expect(hang).toEqual({
    code: 'CHECKPOINT_TIMED_OUT',
    warnings: [expect.stringMatching(/Worker \d did not respond for 10 s/)],
  });
  expect(slowClose).toEqual({ status: 'finished', got: [] });
});

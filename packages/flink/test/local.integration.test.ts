/** `--flink local`, from the packed and installed package. Needs Java 17 and Maven. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { start, tempDir, until, writeFiles, type Child } from '../../../test/support/index.ts';
import { projectWithPackage } from '../../../test/support/install.ts';
import { BIN, jobOf, SUMS, tidemark } from '../../cli/test/support.ts';

const PATIENCE = 240_000;

const WORDS = jobOf(
  `env.fromIterable('to be or not to be'.split(' '))
  .map((word: string) => {
    if (word === params.bad) throw new RangeError('a bad word');
    return { word, count: 1 };
  })
  .keyBy(({ word }) => word).sum('count').map(({ word, count }) => word + ' ' + count).print();`,
  "{ restart: { strategy: 'fixed', delay: 0, maxFailures: 2 } }",
);

function local(cwd: string, line: string, env = {}): Child {
  const [job = '', ...flags] = line.split(' ');
  return start(join(cwd, BIN), ['run', job, '--flink', 'local', ...flags], { cwd, env });
}

const linesOf = (text: string) => text.split('\n').slice(0, -1);

async function hasPrinted(command: Child, text: string): Promise<void> {
  const seen = () => command.stdout.includes(text) || command.process.exitCode !== null;
  await until(seen, () => command.stderr, PATIENCE);
  await command.printed(text);
}

test('word count is printed, with no noise and no file left behind', async () => {
  const cwd = await projectWithPackage({ 'job.ts': WORDS });
  const TMPDIR = tempDir();
  const { code, stdout, stderr } = await local(cwd, 'job.ts -p 2', { TMPDIR }).exited;
  expect(linesOf(stderr).filter((line) => !line.includes('Building the Flink runner'))).toEqual([
    'tidemark: Starting from the beginning, with no state.',
    expect.stringMatching(/^tidemark: The job is at http:\/\/127\.0\.0\.1:\d+\/#\/job\//),
  ]);
  expect(linesOf(stdout).sort()).toEqual(['be 1', 'be 2', 'not 1', 'or 1', 'to 1', 'to 2']);
  expect(code).toBe(0);
  expect(readdirSync(TMPDIR).filter((name) => !name.startsWith('tsx-'))).toEqual([]);
});

test("an error gives the user's line at the restart and at the end, and no Java trace", async () => {
  const cwd = await projectWithPackage({ 'job.ts': WORDS });
  const { code, stderr } = await local(cwd, 'job.ts -- --bad not').exited;
  const error = String.raw`.*a bad word.*\[OPERATOR_FAILED\]\n  at job\.ts:5\n`;
  expect(stderr).toMatch(
    new RegExp(`overview\ntidemark: Flink restarts the job${error}tidemark: Operator${error}$`),
  );
  expect(code).toBe(1);
});

test('after Ctrl-C or a kill the same command resumes, and a finished job is not run again', async () => {
  const cwd = await projectWithPackage({ 'job.js': SUMS });
  const run = (rest: string) =>
    local(cwd, `job.js --checkpoint-dir state --checkpoint-interval 200ms ${rest}`);
  const first = run('-- --to 4');
  await hasPrinted(first, 'even 6');
  expect(await run('-- --to 4').exited).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('CHECKPOINT_DIR_IN_USE'),
  });
  first.process.kill('SIGINT');
  const stopped = await first.exited;
  expect(stopped).toMatchObject({ code: 0, stderr: expect.stringContaining('same command') });
  const savepoint = /Stopped at (file:.*)/.exec(stopped.stderr)![1];

  const second = run('-p 2 -- --to 6');
  await hasPrinted(second, 'even 12');
  await hasPrinted(second, 'odd 9');
  const folder = join(cwd, 'state', /running\/(\w+)/.exec(second.stderr)![1]!);
  const checkpoints = () =>
    existsSync(folder)
      ? readdirSync(folder).filter((name) => existsSync(join(folder, name, '_metadata')))
      : [];
  const earlier = checkpoints();
  // The first new one may have begun before the sums were printed.
  await until(
    () => checkpoints().filter((name) => !earlier.includes(name)).length >= 2,
    'checkpoints',
    PATIENCE,
  );
  second.process.kill('SIGKILL');
  expect(second.stderr).toContain(`Starting from ${savepoint}\n`);
  expect(linesOf(second.stdout).sort()).toEqual(['even 12', 'odd 9']);
  const address = /http:\S+/.exec(second.stderr)![0];
  await until(
    () =>
      fetch(address).then(
        () => false,
        () => true,
      ),
    'the JVM to end',
  );

  const third = await run('-- --to 7 --end').exited;
  expect(third).toMatchObject({ code: 0, stdout: 'odd 16\n' });
  expect(third.stderr).toContain(`Starting from file:${folder}/chk-`);

  expect(await run('-- --to 7 --end').exited).toMatchObject({
    code: 0,
    stdout: '',
    stderr: expect.stringContaining('JOB_ALREADY_FINISHED'),
  });
});

test('without checkpoints, Ctrl-C still commits what a sink holds', async () => {
  const job = jobOf(`const { fileSink } = await import('tidemark/connectors');
    const words = env.fromIterable(async function* () {
      yield 'ebb';
      await new Promise(() => setInterval(() => {}, 1000));
    }, { replay: true });
    words.addSink(fileSink('out'));
    words.print();`);
  const cwd = await projectWithPackage({ 'job.js': job });
  const command = local(cwd, 'job.js');
  await hasPrinted(command, 'ebb');
  command.process.kill('SIGINT');
  expect(await command.exited).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/once\.\n$/),
  });
  const published = readdirSync(join(cwd, 'out')).filter((name) => !name.startsWith('.'));
  expect(published.map((name) => readFileSync(join(cwd, 'out', name), 'utf8'))).toEqual(['ebb\n']);
});

test('an endless job ends quietly when its reader goes away', async () => {
  const job = jobOf('env.fromIterable(function* () { for (;;) yield "y"; }).print();');
  const command = local(await projectWithPackage({ 'job.js': job }), 'job.js');
  await hasPrinted(command, 'y\n');
  command.process.stdout.destroy();
  expect(await command.exited).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/overview\n$/),
  });
});

test.each([
  ['job.js --flink local --workers 2', /--flink.*--workers/],
  ['job.js --flink local --ui 0', /--flink.*--ui/],
  ['job.js --flink local --detach', /--detach needs --flink <url>/],
  ['job.js --flink nowhere', /"local" or the URL/],
  ['clock.js --flink local', /option clock does not go with --flink/],
  ['storage.js --flink local', /checkpoints\.storage does not go with --flink/],
  ['job.js --flink local --from-savepoint own.tdmk', /own\.tdmk is a file.*--flink/],
  ['job.js --flink local --from-savepoint absent', /no savepoint of Flink's at absent/],
  ['job.js --from-savepoint flinks', /flinks is a savepoint of Flink's/],
  ['job.js --checkpoint-dir state', /state is a checkpoint directory of Flink's/],
])('"run %s" is refused', async (line, message) => {
  const cwd = await projectWithPackage();
  const body = 'env.fromIterable([1]).print();';
  const storage = '{ list() {}, read() {}, write() {}, remove() {} }';
  writeFiles(cwd, {
    'job.js': jobOf(body),
    'clock.js': jobOf(body, '{ clock: { now: Date.now, schedule() {} } }'),
    'storage.js': jobOf(body, `{ checkpoints: { storage: ${storage} } }`),
    'own.tdmk': 'TIDEMARK',
    'flinks/_metadata': '',
    'state/tidemark-flink.json': '{}',
  });
  expect(await tidemark(cwd, 'run', ...line.split(' ')).exited).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

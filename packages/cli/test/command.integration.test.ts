import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { outputOf, start, startScript, tempDir, until } from '../../../test/support/index.ts';
import { projectWithPackage } from '../../../test/support/install.ts';
import { BIN, jobOf, SUMS, tidemark } from './support.ts';

const ONE = jobOf('env.fromIterable([1]).print();');

test.each([
  ['', /Usage: tidemark/],
  ['rnu job.js', /unknown command.*Did you mean run/s],
  ['run', /missing required argument/],
  ['run job.js --input a', /unknown option '--input'.*after --/s],
  ['run job.js --ui 70000', /from 0 to 65535/],
  ['run job.js --ui-host localhost', /needs --ui/],
  ['run job.js --ui-allow-host jobs.test', /needs --ui/],
  ['run job.js --checkpoint-dir --no-progress', /value is missing/],
  ['run job.js --checkpoint-interval soon', /such as 500ms/],
  ['run job.js --checkpoint-interval 1s', /Add --checkpoint-dir/],
  ['run job.js -p 500', /from 1 to 128/],
  ['run job.js -- a.csv', /'a.csv' has no name/],
  ['run job.js -- --a 1 --a 2', /given twice/],
  ['run other.js', /JOB_NOT_FOUND/],
  ['plan job.js --format dot', /text, mermaid/],
  ['inspect nowhere', /no directory or file nowhere/],
  ['inspect .', /holds no checkpoints/],
])('"tidemark %s" is refused', async (line, message) => {
  const cwd = await projectWithPackage({ 'job.js': ONE });
  expect(await tidemark(cwd, ...line.split(' ').filter(Boolean)).exited).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test.each([
  ['job.js', 'export default () => {};', /where a job was expected/],
  ['job.js', jobOf(''), /NO_SINK/],
  ['job.js', jobOf('const = 1;'), /SyntaxError.*\n {2}at job.js:3\n$/],
  ['job.js', "import './broken.js';", /SyntaxError.*\n {2}at broken.js:2\n$/],
  ['job.js', "\nimport { nope } from 'tidemark';", /'nope'\n {2}at job.js:2\n$/],
  ['job.js', "import 'absent';", /Cannot find package 'absent'.*job.js\n$/],
  ['job.cjs', '\nconst = 1;', /SyntaxError.*\n {2}at job.cjs:2\n$/],
  ['job.ts', jobOf('(params.a as string).trim();'), /TypeError.*\n {2}at job.ts:3\n$/],
  ['job.cts', jobOf('(params.a as string).trim();'), /TypeError.*\n {2}at job.cts:3\n$/],
  ['job.mts', jobOf('const = 1;'), /SyntaxError.*\n {2}at job.mts:3\n$/],
  ['cjs/job.ts', jobOf('const = 1;'), /SyntaxError.*\n {2}at cjs.job.ts:3\n$/],
  ['cjs/job.ts', jobOf('(params.a as string).trim();'), /TypeError.*\n {2}at cjs.job.ts:3\n$/],
  ['job.cts', jobOf('const = 1;'), /SyntaxError.*\n {2}at job.cts:3\n$/],
  ['job.ts', jobOf("t.tumblingWindows('soon');"), /INVALID_OPTION]\n {2}at job.ts:3\n$/],
])('mistake %# in a module is a short message', async (name, text, message) => {
  const cwd = await projectWithPackage({
    [name]: text,
    'broken.js': '\nlet let;',
    'cjs/package.json': '{}',
  });
  const { code, stderr } = await tidemark(cwd, 'run', name).exited;
  expect([code, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(stderr.trimEnd().split('\n').length).toBeLessThanOrEqual(2);
});

const REQUIRED = `module.exports = require('tidemark').defineJob((env) => env.fromIterable([1]).print());`;

test.each([
  ['module', 'job.ts', ONE],
  ['module', 'job.cts', ONE],
  ['module', 'job.cjs', REQUIRED],
  ['commonjs', 'job.js', REQUIRED],
  ['commonjs', 'job.mjs', ONE],
  ['commonjs', 'job.mts', ONE],
  ['commonjs', 'a #1 ü/job.ts', ONE],
])('a project of type %s runs %s', async (type, name, text) => {
  const cwd = await projectWithPackage({ 'package.json': JSON.stringify({ type }), [name]: text });
  expect(await tidemark(cwd, 'run', name).exited).toMatchObject({
    code: 0,
    stdout: '1\n',
    stderr: '',
  });
});

test('a JavaScript job does not load the compiler', async () => {
  const body = `const { cache } = (await import('node:module')).createRequire(import.meta.url);
    env.fromIterable([Object.keys(cache).some((file) => file.includes('esbuild'))]).print();`;
  const cwd = await projectWithPackage({ 'job.js': jobOf(body), 'job.ts': jobOf(body) });
  expect(await outputOf(tidemark(cwd, 'run', 'job.js'))).toBe('false\n');
  expect(await outputOf(tidemark(cwd, 'run', 'job.ts'))).toBe('true\n');
});

test('a savepoint on stop survives a taken name, and resumes at another parallelism or without a state', async () => {
  const cwd = await projectWithPackage({ 'job.js': SUMS });
  const run = (line: string) => tidemark(cwd, 'run', 'job.js', ...line.split(' '));
  const first = run('--savepoint-on-stop saved -- --to 4');
  await first.printed('even 6');
  writeFileSync(join(cwd, 'saved'), '');
  first.process.kill('SIGINT');
  await first.printed('The job goes on');
  rmSync(join(cwd, 'saved'));
  first.process.kill('SIGINT');
  await outputOf(first);
  expect(await run('--savepoint-on-stop saved -- --to 4').exited).toMatchObject({
    code: 3,
    stdout: '',
  });
  expect(await outputOf(tidemark(cwd, 'inspect', 'saved', '--limit', '1'))).toContain(
    'and 1 more keys',
  );

  const resume = (flags: string, params = '') =>
    run(`--from-savepoint saved ${flags} -- --to 5 --end${params}`);
  expect(await outputOf(resume('-p 3'))).toBe('odd 9\n');
  expect(await resume('-p 1', ' --uid other').exited).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('STATE_UNCLAIMED'),
  });
  expect(await outputOf(resume('--drop-state sums', ' --uid other'))).toBe('odd 5\n');
});

test('a running job holds its directory against a second job, but not against inspect or the dashboard', async () => {
  const cwd = await projectWithPackage({ 'job.js': SUMS });
  const args = 'run job.js --checkpoint-dir state --checkpoint-interval 5ms --ui 0 -- --to 4';
  const job = tidemark(cwd, ...args.split(' '));
  await job.printed('even 6');
  const shown = await until(async () => {
    const { stdout } = await tidemark(cwd, 'inspect', 'state', '--key', 'even').exited;
    return stdout.includes('sum = 6') && stdout;
  });
  expect(shown).not.toContain('odd');
  expect(await tidemark(cwd, ...args.split(' ')).exited).toMatchObject({
    code: 3,
    stderr: expect.stringContaining('CHECKPOINT_DIR_IN_USE'),
  });
  const [url] = /http:\/\/127\.0\.0\.1:\d+\//.exec(job.stderr)!;
  expect(await (await fetch(`${url}metrics`)).text()).toContain('numbers');
  job.process.kill('SIGINT');
  await outputOf(job);

  writeFileSync(join(cwd, 'state', readdirSync(join(cwd, 'state')).sort().at(-1)!), 'cut');
  expect(await tidemark(cwd, 'inspect', 'state').exited).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('3 bytes'),
    stderr: expect.stringContaining('CHECKPOINT_DAMAGED'),
  });
});

test('the dashboard answers to a name only if --ui-allow-host gives it', async () => {
  const cwd = await projectWithPackage({ 'job.js': SUMS });
  const job = tidemark(cwd, ...'run job.js --ui 0 --ui-allow-host jobs.test -- --to 1'.split(' '));
  await job.printed('odd 1');
  const [url] = await until(() => /http:\S+/.exec(job.stderr));
  const statusFor = (host: string) =>
    new Promise((resolve, reject) => {
      const request = get(`${url}metrics`, { headers: { host } }, (reply) =>
        resolve(reply.resume().statusCode),
      );
      request.on('error', reject);
    });
  expect([await statusFor('jobs.test:80'), await statusFor('other.test')]).toEqual([200, 403]);
});

test('a closed pipe also ends a job that writes with console.log', async () => {
  const body =
    'env.fromIterable(function* () { for (;;) yield 1; }).addSink((n) => console.log(n));';
  const child = tidemark(await projectWithPackage({ 'job.js': jobOf(body) }), 'run', 'job.js');
  await child.printed('1');
  child.process.stdout.destroy();
  expect(await child.exited).toMatchObject({ code: 0, stderr: '' });
});

test('a full disk under standard output is a failure', async () => {
  const cwd = await projectWithPackage({ 'job.js': ONE });
  expect(await start('sh', ['-c', `${BIN} run job.js >/dev/full`], { cwd }).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('ENOSPC'),
  });
});

test('a terminal gets a live line that makes way for results, and Ctrl-C stops the job', async () => {
  const body = `const { fileSource } = await import('tidemark/connectors');
    env.addSource(fileSource('input.txt'))
      .mapAsync(async (line) => (await new Promise((done) => setTimeout(done, 100)), line))
      .print();`;
  const cwd = await projectWithPackage({
    'job.js': jobOf(body),
    'input.txt': 'result\n'.repeat(500_000),
  });
  // util-linux's `script` gives a command a terminal.
  const child = start('script', ['-qec', `exec ${BIN} run job.js`, '/dev/null'], {
    cwd,
    env: { TERM: 'xterm' },
  });
  await child.printed(/\[[#-]{12}] \d+% {2}\S+ read {2}\S+\/s {2}watermark none/);
  child.process.stdin.write('\u0003');
  const lines = (await outputOf(child)).split('\r\n');
  const visible = lines.map((line) => line.split('\r\u001b[K').at(-1)!.replace('^C', ''));
  expect(new Set(visible)).toEqual(
    new Set(['result', 'tidemark: Stopping. Press Ctrl-C again to exit at once.', '']),
  );
});

test('the error-rates example runs as its README says', async () => {
  const line = (time: string) => `::1 - - [31/Jan/2026:08:${time} +0000] "GET /a HTTP/1.1" 500 1\n`;
  const log = join(tempDir({ 'access.log': line('00:01') + line('01:30') }), 'access.log');
  const args = ['run', 'examples/error-rates/job.ts', '--', '--log', log];
  const child = startScript('packages/cli/src/main.ts', args);
  await child.printed('08:00');
  child.process.kill('SIGINT');
  expect(await outputOf(child)).toBe(
    '08:00 /a 1 of 1 failed (100%)\n08:01 /a 1 of 1 failed (100%)\n',
  );
});

import { expect, test, vi } from 'vitest';
import { loopbackServer, outputOf } from '../../../test/support/index.ts';
import { INSTALL_TIMEOUT, projectWithPackage } from '../../../test/support/install.ts';
import { jobOf, SUMS, tidemark } from './support.ts';

vi.setConfig({ testTimeout: INSTALL_TIMEOUT });

test('--help names the flags and exit codes, and a bad flag is refused', async () => {
  const cwd = await projectWithPackage();
  expect(await outputOf(tidemark(cwd, 'run', '--help'))).toMatch(/--checkpoint-dir.*Exit codes/s);
  expect(await tidemark(cwd, 'run', 'job.js', '--parallelism', '1.5').exited).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(/--parallelism.*'1\.5'.*whole number of at least 1/),
  });
});

test("flags override the job's options, parameters reach it, and a handle left open does not hold the process", async () => {
  const body = `setInterval(() => {}, 1000);
    env.fromIterable([JSON.stringify([env.parallelism, params])]).print();`;
  const cwd = await projectWithPackage({ 'job.js': jobOf(body, '{ parallelism: 2 }') });
  const args = 'run job.js -p 3 -- --a -1 --b=x=y --help --c'.split(' ');
  expect(await tidemark(cwd, ...args).exited).toMatchObject({
    code: 0,
    stdout: '[3,{"a":"-1","b":"x=y","help":"true","c":"true"}]\n',
    stderr: '',
  });
});

test('a TypeScript job in a CommonJS project runs on the one copy of Tidemark', async () => {
  const cwd = await projectWithPackage({
    'package.json': '{}',
    'size.ts': 'export enum Size { Small = 2 }',
    'job.ts': `import { defineJob, StreamEnvironment } from 'tidemark';
      import { queueSource } from 'tidemark/connectors';
      import { Size } from './size';
      export default defineJob(async (env: StreamEnvironment) => {
        const same = (await import('tidemark')).StreamEnvironment === StreamEnvironment;
        env.fromIterable([[Size.Small, typeof queueSource, same]]).print();
      });`,
  });
  expect(await outputOf(tidemark(cwd, 'run', 'job.ts'))).toBe("[ 2, 'function', true ]\n");
});

test('a job that does not compile gets its file and line, and no stack trace', async () => {
  const cwd = await projectWithPackage({ 'job.ts': jobOf('const n: number = ;') });
  expect(await tidemark(cwd, 'run', 'job.ts').exited).toMatchObject({
    code: 2,
    stdout: '',
    stderr: 'tidemark: SyntaxError: Unexpected ";"\n  at job.ts:3\n',
  });
});

test('a failing job exits with 1, and names the line that threw in harmless text', async () => {
  const body = `env.fromIterable([1]).map(() => {\n throw new Error('no\\x1b[2J');\n}).print();`;
  const cwd = await projectWithPackage({ 'job.js': jobOf(body) });
  expect(await tidemark(cwd, 'run', 'job.js').exited).toMatchObject({
    code: 1,
    stderr:
      'tidemark: Operator "map" (job.js:3) failed on record 1: no\\u001b[2J [OPERATOR_FAILED]\n  at job.js:4\n',
  });
});

test('SIGTERM takes a last checkpoint, which inspect shows and the next run resumes from', async () => {
  const cwd = await projectWithPackage({ 'job.js': SUMS });
  const run = (...params: string[]) =>
    tidemark(cwd, 'run', 'job.js', '--checkpoint-dir', 'state', '--', ...params);
  const first = run('--to', '4');
  await first.printed('even 6');
  first.process.kill('SIGTERM');
  expect(await outputOf(first)).toBe('odd 1\neven 2\nodd 4\neven 6\n');
  expect(first.stderr).toContain('Stopped at a checkpoint');

  const shown = await outputOf(tidemark(cwd, 'inspect', 'state'));
  expect(shown).toMatch(/numbers \(source.*\n {2}position 4\n/);
  expect(shown).toContain('2 keys, 4 timers');
  expect(shown).toContain(
    "  key 'odd'\n    event-time timer at 1001\n    event-time timer at 1003\n    sum = 4\n",
  );
  expect(await outputOf(run('--to', '6', '--end'))).toBe('odd 9\neven 12\n');
});

test('a second signal ends a job that will not stop', async () => {
  const body = `env.fromIterable([1]).addSink(() => {
    console.log('stuck');
    return new Promise(() => setInterval(() => {}, 1000));
  });`;
  const child = tidemark(await projectWithPackage({ 'job.js': jobOf(body) }), 'run', 'job.js');
  await child.printed('stuck');
  child.process.kill('SIGINT');
  await child.printed('Stopping');
  child.process.kill('SIGINT');
  expect((await child.exited).code).toBe(130);
});

test('a closed pipe ends an endless job quietly', async () => {
  const body = 'env.fromIterable(function* () { for (;;) yield 1; }).print();';
  const child = tidemark(await projectWithPackage({ 'job.js': jobOf(body) }), 'run', 'job.js');
  await child.printed('1');
  child.process.stdout.destroy();
  expect(await child.exited).toMatchObject({ code: 0, stderr: '' });
});

test('a port in use is reported before any source is read', async () => {
  const cwd = await projectWithPackage({ 'job.js': jobOf('env.fromIterable([1]).print();') });
  const { port } = (await loopbackServer()).address;
  expect(await tidemark(cwd, 'run', 'job.js', '--ui', `${port}`).exited).toMatchObject({
    code: 3,
    stdout: '',
    stderr: expect.stringMatching(new RegExp(`^tidemark: .*${port}.*DASHBOARD_LISTEN_FAILED]\n$`)),
  });
});

test('plan shows chains, and names stay text in Mermaid', async () => {
  const body = `env.fromIterable([1]).name('in').keyBy((n) => n).reduce((a) => a).uid('first').name(params.name).print();`;
  const cwd = await projectWithPackage({ 'job.js': jobOf(body) });
  const plan = (...args: string[]) => outputOf(tidemark(cwd, 'plan', 'job.js', ...args));
  expect(await plan('-p', '2', '--', '--name', 'keep')).toMatch(
    /^Chain 1, 1 subtask\n.*\nChain 2, 2 subtasks\n {2}2 +keep \(reduce\) +<- 1 \(by key\) +state: first +job.js:3\n/,
  );
  expect(await plan('--format', 'mermaid', '--', '--name', '"]<b>`#\n')).toBe(`flowchart TD
  subgraph chain1 ["Chain 1, 1 subtask"]
    n1["in (source)"]
    n2["#34;#93;#60;b#62;#96;#35;#92;u000a (reduce)"]
    n3["print (sink)"]
  end
  n1 -->|"by key"| n2
  n2 --> n3
`);
});

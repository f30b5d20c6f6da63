import fc from 'fast-check';
import { collectSink, explore, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { loopbackServer, outputOf, startScript, unusedAddress } from '../../test/support/index.ts';
import { countWords, type WordCount } from './job.ts';

const run = (...args) => startScript('examples/word-count/main.ts', args.map(String));

test('counts go on across lines, whatever their case, and across a crash', async () => {
  const env = new TestEnvironment({ parallelism: 2 });
  const lines = testSource<string>();
  const counts = collectSink<WordCount>();
  countWords(env.addSource(lines)).addSink(counts);
  const job = await env.start();

  await lines.emit('Tide, tide.');
  await job.checkpoint();
  await job.crash();
  await lines.emit('TIDE');
  expect(counts.values).toEqual([1, 2, 3].map((count) => ({ word: 'tide', count })));
});

test('no parallelism or crash changes the counts', async () => {
  const line = fc.array(fc.constantFrom('to', 'be', 'or', 'not')).map((words) => words.join(' '));
  await explore({
    inputs: { lines: fc.array(line, { maxLength: 5 }) },
    job: ({ lines }) => countWords(lines),
    check(counts, { lines }) {
      const words = lines.join(' ').split(' ').filter(Boolean);
      const latest = new Map(counts.map(({ word, count }) => [word, count]));
      const occurrences = (word: string) => words.filter((each) => each === word).length;
      expect(latest).toEqual(new Map(words.map((word) => [word, occurrences(word)])));
    },
    runs: 50,
    seed: 1,
  });
});

test('counts the sample text, prints the top words and exits', async () => {
  // The figures are those of grep -o, sort and uniq -c.
  expect(await outputOf(run())).toContain(`
8420 words, 1414 different.
    627 the
    476 and
    445 of
    178 to
    174 in
    146 by
    141 a
    108 is
     99 that
     97 it
`);
});

test('counts live, and prints the top words on Ctrl-C', async () => {
  const server = await loopbackServer();
  const child = run('--port', server.address.port);
  const terminal = await server.connection();
  terminal.write("Don't stop\n");
  await child.printed('stop: 1\n');
  terminal.write('"CAFÉ", café... stop!\r\n');
  await child.printed('stop: 2\n');
  child.process.kill('SIGINT');
  expect(await child.exited).toMatchObject({
    code: 0,
    stderr: '',
    stdout: `don't: 1
stop: 1
café: 1
café: 2
stop: 2

5 words, 3 different.
      2 café
      2 stop
      1 don't
`,
  });
});

test('with nothing listening, gives the nc command in one line', async () => {
  const { port } = await unusedAddress();
  expect(await run('--port', port).exited).toMatchObject({
    code: 1,
    stdout: '',
    stderr: `Nothing is listening on 127.0.0.1:${port}. First run this in another terminal: nc -lk ${port}\n`,
  });
});

test('refuses a port that is not one', async () => {
  const { code, stderr } = await run('--port', 'nine').exited;
  expect(code).toBe(2);
  expect(stderr).toMatch(/^--port must be a number from 1 to 65535, but is "nine"\.\nUsage:/);
});

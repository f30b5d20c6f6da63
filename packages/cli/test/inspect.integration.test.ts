import { expect, test } from 'vitest';
import { outputOf } from '../../../test/support/index.ts';
import { projectWithPackage } from '../../../test/support/install.ts';
import { jobOf, SUMS, tidemark } from './support.ts';

const RULES = jobOf(`
const { fileSource } = await import('tidemark/connectors');
const [rules, seen] = [t.mapState('rules'), t.valueState('seen')];
env.addSource(fileSource('*.txt')).name('files').uid('input')
  .connect(env.fromIterable([1, 2]).broadcast(rules))
  .process({
    processBroadcastElement: (n, ctx) => ctx.getBroadcastState(rules).set('r' + n, n),
    processElement: (line, _, out) => out.collect(line),
  }).uid('ruled')
  .keyBy((line) => ({ a: ['a', 7], b: 7, c: '7', d: 'd\\x1b[2J' })[line])
  .process({
    processElement(line, ctx) {
      ctx.getState(seen).update(line);
      ctx.timerService.registerProcessingTimeTimer(4e12);
    },
  }).uid('keyed').name('clear\\x1b[2J')
  .print();`);

/** Runs a job to its end or until it prints `stopAt`, and gives a function that inspects its checkpoints. */
async function inspectorOf(files: Record<string, string>, ...runs: [string, stopAt?: string][]) {
  const cwd = await projectWithPackage(files);
  for (const [flags, stopAt] of runs) {
    const job = tidemark(cwd, ...`run job.js --checkpoint-dir state ${flags}`.split(' '));
    if (stopAt) await job.printed(stopAt).then(() => job.process.kill('SIGTERM'));
    await outputOf(job);
  }
  return (...args: string[]) => tidemark(cwd, 'inspect', 'state', ...args);
}

const ruled = (parallelism: number) =>
  inspectorOf({ 'job.js': RULES, 'one.txt': 'a\nb\nc\n', 'two.txt': 'd\n' }, [`-p ${parallelism}`]);

test('splits are shown with their subtasks, broadcast state once, and all of it as harmless text', async () => {
  const shown = await outputOf((await ruled(2))());
  expect(shown).toMatch(/^ {2}subtask \d: split 'one.txt': position { done: true, size: 6 }/m);
  expect(shown).toMatch(/^ {2}subtask \d: split 'two.txt': position { done: true, size: 2 }/m);
  expect(shown.match(/.*broadcast.*/g)).toEqual([
    "  broadcast state rules = Map(2) { 'r1' => 1, 'r2' => 2 }",
  ]);
  expect(shown).toContain('4 keys, 4 timers');
  expect(shown).toContain(String.raw`clear\u001b[2J (process, uid keyed)`);
  expect(shown).not.toContain('\u001b');
});

test('--operator takes a name or a uid, and --key a key of any type', async () => {
  const inspect = await ruled(1);
  const found = async (pattern: RegExp, ...args: string[]) =>
    (await outputOf(inspect(...args))).match(pattern)?.sort();
  expect(await found(/uid \w+/g, '--operator', 'files')).toEqual(['uid input']);
  expect(await found(/uid \w+/g, '--operator', 'ruled')).toEqual(['uid ruled']);
  expect(await found(/split '|and 1 more/g, '--operator', 'files', '--limit', '1')).toEqual([
    'and 1 more',
    "split '",
  ]);
  expect(await inspect('--operator', 'nope').exited).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/no operator 'nope'. There are: files, /),
  });

  expect(await found(/seen = .*/g, '--key', '7')).toEqual(["seen = 'b'", "seen = 'c'"]);
  expect(await outputOf(inspect('--key', '["a",7]'))).toMatch(
    /finished\n {2}key \[ 'a', 7 ]\n {4}processing-time timer at 2096-10-02T07:06:40.000Z\n {4}seen = 'a'\n$/,
  );
  expect(await outputOf(inspect('--key', '7', '--operator', 'ruled'))).toContain(
    "Key '7' has no state or timers.",
  );
});

test('--checkpoint chooses an earlier one', async () => {
  const inspect = await inspectorOf(
    { 'job.js': SUMS },
    ['--checkpoint-interval 1h -- --to 2', 'even 2'],
    ['--checkpoint-interval 1h -- --to 4', 'even 6'],
  );
  expect(await outputOf(inspect('--key', 'even'))).toMatch(/^Checkpoint 2 .*sum = 6\n/s);
  expect(await outputOf(inspect('--key', 'even', '--checkpoint', '1'))).toMatch(
    /^Checkpoint 1 .*sum = 2\n/s,
  );
  expect(await inspect('--checkpoint', '9').exited).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('no checkpoint 9. It has: 1, 2.'),
  });
});

test('what all subtasks hold alike is said once', async () => {
  const body = `env.fromIterable([1]).keyBy((n) => n)
    .window(t.tumblingWindows('1h', { time: 'processing' })).reduce((a) => a).print();`;
  const shown = await outputOf((await inspectorOf({ 'job.js': jobOf(body) }, ['-p 3']))());
  expect(shown.match(/.*layout/g)).toEqual(['  each subtask: holds { layout']);
});

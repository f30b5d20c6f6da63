import { collectSink, explore, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { startScript } from '../../test/support/index.ts';
import { watchWords, type Alert, type Rule } from './job.ts';

test.each([1, 4])(
  'a rule applies to the words after it, at parallelism %i',
  async (parallelism) => {
    const env = new TestEnvironment({ parallelism });
    const words = testSource<string>();
    const rules = testSource<Rule>();
    const alerts = collectSink<Alert>();
    watchWords(env.addSource(words), env.addSource(rules)).addSink(alerts);
    const job = await env.start();

    // Each awaited step runs the job until it is quiet, which is what orders rule and word.
    await words.emit('tide');
    await rules.emit({ word: 'tide', every: 2 });
    await words.emit('tide');
    await words.emit('time');
    expect(alerts.values).toEqual([]);

    await job.checkpoint();
    await job.crash();
    await words.emit('tide');
    expect(alerts.values).toEqual([{ word: 'tide', count: 2 }]);

    await rules.emit({ word: 'tide', every: 0 });
    await words.emit('tide');
    await rules.emit({ word: 'tide', every: 1 });
    await words.emit('tide');
    expect(alerts.values.slice(1)).toEqual([{ word: 'tide', count: 1 }]);
    await job.cancel();
  },
);

// Here that is meant. The fraud-rules example shows a job whose result is the same in any order.
test('explore shows that a word can overtake its rule', async () => {
  const exploration = explore({
    inputs: { rules: [{ word: 'tide', every: 1 }], words: ['tide'] },
    job: ({ words, rules }) => watchWords(words, rules),
    seed: 1,
  });
  await expect(exploration).rejects.toThrow("Missing: { word: 'tide', count: 1 }");
});

test('the program takes rules from standard input while words flow, and exits at its end', async () => {
  const child = startScript('examples/broadcast-config/main.ts');
  child.process.stdin.write('nonsense\ntide 2\n');
  await child.printed('tide: seen 2 times');
  child.process.stdin.write('wait 1\n');
  await child.printed('wait: seen 1 times');
  child.process.stdin.end();
  expect(await child.exited).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Not a rule: "nonsense"'),
  });
});

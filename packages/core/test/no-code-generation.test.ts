import { expect, test } from 'vitest';
import { outputOf, startCode } from '../../../test/support/index.ts';

const JOB = `
import { StreamEnvironment } from 'tidemark';
try { eval('1'); } catch (error) { console.log(error.name); }
const counts = await new StreamEnvironment({ parallelism: 2 })
  .fromIterable(['to be or', 'not to be'])
  .flatMap((line) => line.split(' '))
  .filter((word) => word !== 'or')
  .map((word) => ({ word, count: 1 }))
  .keyBy(({ word }) => word)
  .sum('count')
  .map(({ word, count }) => word + count)
  .executeAndCollect();
console.log(counts.sort().join());
`;

test('a job gives the same results where code generation is forbidden', async () => {
  const child = startCode(JOB, { nodeFlags: ['--disallow-code-generation-from-strings'] });
  expect(await outputOf(child)).toBe('EvalError\nbe1,be2,not1,to1,to2\n');
});

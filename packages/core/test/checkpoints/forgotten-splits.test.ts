import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../../../../test/support/index.ts';
import { aborted, quietEnv } from '../support/streams.ts';

test('a split that is forgotten after it has moved to another subtask stays forgotten', async () => {
  const dir = tempDir();
  const seen = [];
  const run = async (parallelism, act) => {
    const env = quietEnv({ parallelism, checkpoints: { dir: join(dir, 'checkpoints') } });
    const source = {
      parallel: true,
      run(ctx) {
        if (ctx.subtaskIndex === parallelism - 1) {
          seen.push([...ctx.restoredSplits]);
          act(ctx);
        }
        return aborted(ctx.signal);
      },
    };
    env.addSource(source).print();
    await (await env.start()).stop();
  };
  await run(1, (ctx) => (ctx.split('file').position = 7));
  await run(2, (ctx) => ctx.forgetSplit('file'));
  await run(2, () => {});
  await run(1, () => {});
  expect(seen).toEqual([[], [['file', 7]], [], []]);
});

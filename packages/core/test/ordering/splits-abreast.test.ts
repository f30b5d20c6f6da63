import { StreamEnvironment } from 'tidemark';
import { expect, test } from 'vitest';

test('of the splits that wait for room, the one furthest behind goes on first', async () => {
  const resumed = [];
  const source = {
    async run(ctx) {
      const splits = [30, 10, 20].map((time) => [time, ctx.split(`at ${time}`)]);
      for (const [time, split] of splits) split.emitWatermark(time);
      while (splits[0][1].collect('record'));
      await Promise.all(
        splits.map(([time, split]) => split.ready().then(() => resumed.push(time))),
      );
    },
  };
  await new StreamEnvironment().addSource(source).executeAndCollect();
  expect(resumed).toEqual([10, 20, 30]);
});

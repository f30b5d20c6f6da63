import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { TestEnvironment } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { buildJob, KEYS, Money, sample } from '../fixtures/savepoint-v1/job.ts';
import { ascending, range } from './support.ts';

const fromSavepoint = fileURLToPath(
  new URL('../fixtures/savepoint-v1/savepoint.tdmk', import.meta.url),
);

test('the savepoint of format 1 is the file that was first committed', () => {
  expect(createHash('sha256').update(readFileSync(fromSavepoint)).digest('hex')).toBe(
    'c000d1158f46903793d3854fdf269ca475e59c478dba7b9d9f6db0d3c8c48087',
  );
});

test.each([2, 1, 5])('it opens at parallelism %i with every kind of state', async (parallelism) => {
  const env = new TestEnvironment({ parallelism, maxParallelism: 16, fromSavepoint });
  const seen = buildJob(env, 3);
  const job = await env.start();
  expect(seen.read.toSorted()).toEqual(['left 2', 'right 2']);
  expect(seen.watermarks).toEqual(range(parallelism).map(() => 99));
  expect(ascending(seen.dealt)).toEqual([10, 11]);
  expect(seen.unions).toEqual(range(parallelism).map(() => [20, 21]));
  expect(seen).toMatchObject({ sums: [4], commits: ['4 sums'], writers: ['writer state'] });

  const expectTimers = (at: string, expiring: unknown[]) => {
    const fired = seen.timers.splice(0);
    expect(fired).toHaveLength(KEYS.length);
    for (const key of KEYS) {
      expect(fired.find((timer) => String(timer.key) === String(key))).toStrictEqual({
        at,
        key,
        value: key === 'a' ? sample() : key,
        list: [0, 0, 1, 1],
        map: new Map([
          ['n0', 0],
          ['n1', 1],
        ]),
        reducing: 2,
        aggregating: 0.5,
        expiring,
        limit: 42,
      });
    }
  };
  expectTimers('event 150', ['fresh', [0, 0, 1, 1], Object.assign(new Money(), { cents: 250 })]);
  await env.clock.advance('1m');
  expectTimers('processing 60000', [undefined, [], undefined]);
  await job.cancel();
});

test('its keys still fall into the groups that hold their state', async () => {
  const env = new TestEnvironment({ parallelism: 16, maxParallelism: 16 });
  const groups = await env
    .fromIterable(KEYS.keys())
    .keyBy((i) => KEYS[i]!)
    .process<number[]>({ processElement: (i, ctx, out) => out.collect([i, ctx.subtaskIndex]) })
    .executeAndCollect();
  expect(Object.values(Object.fromEntries(groups))).toEqual([1, 2, 1, 13, 3, 13, 14, 11]);
});

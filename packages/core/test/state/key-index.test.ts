import fc from 'fast-check';
import { StreamEnvironment, valueState } from 'tidemark';
import { expect, test } from 'vitest';

const count = valueState<number>('count');

/** Keys for each of the index's tables, and on both sides of the lines between them. */
const kinds = [
  (n) => n,
  (n) => -n,
  (n) => n * 2 ** 20,
  (n) => n + 2 ** 31 - 5,
  (n) => n / 2,
  (n) => BigInt(n),
  (n) => String(n),
  (n) => `é${n}€`,
  (n) => String(n).padStart(22 + (n % 5), 'x'),
  (n) => [NaN, '', true, false, Infinity][n % 5],
];

function countInJob(steps) {
  return new StreamEnvironment()
    .fromIterable(steps)
    .keyBy((step) => step.key)
    .process({
      processElement({ clear }, ctx, out) {
        const state = ctx.getState(count);
        out.collect(state.value() ?? 0);
        state.update(clear ? undefined : (state.value() ?? 0) + 1);
      },
    })
    .executeAndCollect();
}

function countInMap(steps) {
  const counts = new Map();
  return steps.map(({ key, clear }) => {
    const held = counts.get(key) ?? 0;
    counts.set(key, clear ? 0 : held + 1);
    return held;
  });
}

test('keys that come and go are told apart as a Map tells them apart', async () => {
  const step = fc.record({
    key: fc.tuple(fc.constantFrom(...kinds), fc.nat(60)).map(([kind, n]) => kind(n)),
    clear: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 1500, maxLength: 2000 }), async (steps) => {
      expect(await countInJob(steps)).toEqual(countInMap(steps));
    }),
    { seed: 1, numRuns: 10, endOnFailure: true },
  );
});

test('texts that share a hash keep their own state', async () => {
  // Among this many, about ten pairs share all 32 bits, whatever the seed.
  const keys = Array.from({ length: 300_000 }, (_, n) => `${n.toString(36)}-${(n * 7919) % 1009}`);
  const seen = await countInJob(keys.map((key) => ({ key, clear: false })));
  expect(seen).toHaveLength(keys.length);
  expect(seen.filter((held) => held !== 0)).toEqual([]);
});

import fc from 'fast-check';
import { StreamEnvironment } from 'tidemark';
import { expect, test } from 'vitest';

async function outcomeOf(input, { limit, slowEvery }) {
  const env = new StreamEnvironment();
  const seen = [];
  env
    .fromIterable(input)
    .take(limit)
    .addSink((n) => (seen.push(n) % slowEvery === 0 ? Promise.resolve() : undefined));
  const job = await env.start();
  await job.result;
  const { operators } = await job.readMetrics();
  return { seen, counts: operators.map(({ recordsIn, recordsOut }) => [recordsIn, recordsOut]) };
}

test('an array gives the records and counts that its iterator does, with backpressure and take', () =>
  fc.assert(
    fc.asyncProperty(
      fc.record({
        length: fc.integer({ min: 0, max: 1500 }),
        limit: fc.integer({ min: 0, max: 2000 }),
        slowEvery: fc.integer({ min: 1, max: 300 }),
      }),
      async (scenario) => {
        const items = Array.from({ length: scenario.length }, (_, n) => n);
        const fast = await outcomeOf(items, scenario);
        expect(fast.seen).toEqual(items.slice(0, scenario.limit));
        expect(fast).toEqual(await outcomeOf(() => items.values(), scenario));
      },
    ),
    { seed: 8, numRuns: 25 },
  ));

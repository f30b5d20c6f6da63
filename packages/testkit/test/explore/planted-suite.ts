import type { Counterexample } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';
import { planted, stuckCounter } from './planted.ts';

async function failureOf(exploration: Promise<unknown>) {
  const error = await exploration.catch((thrown: unknown) => thrown);
  expect(error).toMatchObject({ code: 'COUNTEREXAMPLE' });
  return error as Counterexample;
}

const signs: Record<keyof typeof planted, (found: Counterexample) => void> = {
  'an event overtakes its rule'({ inputs, timeline }) {
    expect(inputs.limits).toHaveLength(1);
    expect(inputs.payments).toHaveLength(1);
    expect(timeline.length).toBeLessThan(10);
  },
  'a count in a closure is lost in a crash': ({ message }) =>
    expect(message).toMatch(/checkpoint\n[^]*crash/),
  'a result depends on parallelism': ({ timeline }) =>
    expect(timeline[0]).toMatch(/^start with parallelism [234]/),
  'a result depends on the order of completions': ({ message }) =>
    expect(message).toContain('mapAsync completes for'),
  'a timer is never deleted'({ cause, inputs }) {
    expect(cause).toMatchObject({ code: 'STATE_LEFT_BEHIND' });
    expect(inputs.events).toHaveLength(2);
  },
};

/** Declares the tests of all planted bugs, with default settings and the given seeds. */
export function testPlantedBugs(seeds: readonly number[]): void {
  describe.each(Object.keys(planted) as (keyof typeof planted)[])('%s', (bug) => {
    test(`is found with each of ${seeds.length} seeds`, async () => {
      for (const seed of seeds) signs[bug](await failureOf(planted[bug]({ fixed: false, seed })));
    }, 120_000);

    test('is not found in the corrected job', async () => {
      expect(await planted[bug]({ fixed: true, seed: 1 })).toEqual({ seed: 1, runs: 200 });
    }, 120_000);
  });

  test('the data shrinks to the edge of the bug', async () => {
    for (const seed of seeds) {
      const increments = (await failureOf(stuckCounter(seed))).inputs.increments as number[];
      expect(increments.slice(0, -1).reduce((a, b) => a + b)).toBe(9);
      expect(increments.at(-1)).toBe(1);
    }
  }, 120_000);
}

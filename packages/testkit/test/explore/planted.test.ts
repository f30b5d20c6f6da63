import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Counterexample } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';
import { planted, stuckCounter } from './planted.ts';
import { digestOfTrace } from './trace.ts';

const SEEDS = Array.from({ length: 20 }, (_, i) => i + 1);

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

describe.each(Object.keys(planted) as (keyof typeof planted)[])('%s', (bug) => {
  test('is found with each of 20 seeds', async () => {
    for (const seed of SEEDS) signs[bug](await failureOf(planted[bug]({ fixed: false, seed })));
  }, 60_000);

  test('is not found in the corrected job', async () => {
    expect(await planted[bug]({ fixed: true, seed: 1 })).toEqual({ seed: 1, runs: 200 });
  }, 60_000);
});

test('the data shrinks to the edge of the bug', async () => {
  for (const seed of SEEDS) {
    const increments = (await failureOf(stuckCounter(seed))).inputs.increments as number[];
    expect(increments.slice(0, -1).reduce((a, b) => a + b)).toBe(9);
    expect(increments.at(-1)).toBe(1);
  }
}, 60_000);

test('a seed gives the same trace 100 times, concurrently and in other processes', async () => {
  const script = fileURLToPath(new URL('../fixtures/print-trace.ts', import.meta.url));
  const command = ['--conditions=tidemark-source', '--import', 'tsx', script, '7'];
  const inChild = async () => (await promisify(execFile)(process.execPath, command)).stdout.trim();
  const digests = await Promise.all([
    inChild(),
    inChild(),
    ...Array.from({ length: 100 }, () => digestOfTrace(7)),
  ]);
  expect(new Set(digests)).toEqual(new Set([await digestOfTrace(7)]));
  expect(await digestOfTrace(8)).not.toBe(digests[0]);
}, 60_000);

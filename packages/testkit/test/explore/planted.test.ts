import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { testPlantedBugs } from './planted-suite.ts';
import { digestOfTrace } from './trace.ts';

// The integration test of this name takes 20 seeds.
testPlantedBugs([1, 2]);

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

import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { requireAgreement } from './pair.ts';

const cwd = fileURLToPath(new URL('../..', import.meta.url));
const run = promisify(execFile);

// 250,000 events span 25 s, so that windows and sessions also close before the input ends.
async function bench(...flags: string[]): Promise<string> {
  await run('npx', ['tsc', '-b'], { cwd });
  const script = ['--import', 'tsx', 'bench/flink/main.ts', '--size', '250000', '--rounds', '1'];
  return (await run(process.execPath, [...script, ...flags], { cwd })).stdout;
}

test('every job of the benchmark gives the same output on both engines', async () => {
  const stdout = await bench('--parts', 'one', 'latency', 'startup', 'two', '--checkpoints', 'on');
  const jobs = ['words', 'rules', 'q0', 'q1', 'q2', 'q3', 'q5', 'q7', 'q8', 'q11'];
  const rows = [...stdout.matchAll(/^\| (\w+) +\| 250,000 +\| ([\d,]+) /gm)];
  expect(rows.map(([, job]) => job)).toEqual([...jobs, ...jobs]);
  const results = rows.map(([, job, count]) => [job, count]);
  expect(results.slice(jobs.length)).toEqual(results.slice(0, jobs.length));
  expect(Object.fromEntries(results)).toMatchObject({ words: '2,500,000', q0: '230,000', q7: '3' });
  expect(stdout).toContain('p99');
  expect(stdout).toContain('Peak memory');
  expect(stdout).not.toContain('NaN');
});

test('on a cluster, the benchmark runs a job in all three placements', async () => {
  const stdout = await bench('--parts', 'cluster', '--jobs', 'rules');
  expect(stdout).toMatch(/^\| rules +\| 250,000 +\| [\d,]+ +(\| [\d.]+ \(.*?\) +){3}\| \d/m);
  expect(stdout).not.toContain('NaN');
});

test.each([
  [{ count: 2, hash: 7 }, { count: 2, hash: 8 }, 'but Flink 2 results with hash 8'],
  [{ count: 2, hash: 7 }, { count: 3, hash: 7 }, 'but Flink 3 results'],
  [{ count: 0, hash: 0 }, { count: 0, hash: 0 }, 'no results'],
])('outputs %o and %o fail the benchmark', (Tidemark, Flink, message) => {
  expect(() => requireAgreement('q0', { Tidemark, Flink })).toThrow(message);
});

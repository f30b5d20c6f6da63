/** Runs scenarios on Apache Flink, through the Java program in `java`. */
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileProject, runTool } from '../scripts/java/index.ts';
import type { Recording, Scenario } from './scenario/model.ts';

/** Runs each scenario step by step in Flink's operator test harnesses. */
export async function recordOnFlink(scenarios: readonly Scenario[]): Promise<Recording[]> {
  const traces = await run<Recording['flink']>('harness', scenarios);
  return scenarios.map((scenario, index) => ({ scenario, flink: traces[index]! }));
}

/** Runs each scenario as a whole job at parallelism 2, and returns the records of each output. */
export function runOnMiniCluster(
  scenarios: readonly Scenario[],
): Promise<Record<string, string[]>[]> {
  return run('cluster', scenarios);
}

async function run<R>(mode: 'harness' | 'cluster', scenarios: readonly Scenario[]): Promise<R[]> {
  const classpath = await compileProject(fileURLToPath(new URL('java', import.meta.url)));
  const directory = await mkdtemp(join(tmpdir(), 'tidemark-conformance-'));
  const [input, output] = [join(directory, 'scenarios'), join(directory, 'results')];
  try {
    await writeFile(input, scenarios.map((scenario) => JSON.stringify(scenario)).join('\n'));
    const options = [
      '-XX:TieredStopAtLevel=1',
      '-XX:+UseSerialGC',
      `-Djava.io.tmpdir=${directory}`,
    ];
    await runTool('java', [
      ...options,
      '-cp',
      classpath,
      'tidemark.conformance.Main',
      mode,
      input,
      output,
    ]);
    const lines = (await readFile(output, 'utf8')).trimEnd().split('\n');
    return lines.map((line) => JSON.parse(line) as R);
  } finally {
    await rm(directory, { recursive: true, force: true });
  }
}

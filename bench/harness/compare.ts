import { deepStrictEqual } from 'node:assert';
import { printTable } from './table.ts';

/** Ways to do the same work, by name. Each returns its output, or a digest of it. */
export type Contenders = Record<string, () => unknown>;

/** How long one contender took, in milliseconds. */
export interface Timing {
  readonly median: number;
  readonly runs: readonly number[];
}

export interface CompareOptions {
  /** Default: 5. */
  readonly rounds?: number;
  /** A contender sits out further rounds once its runs add up to this many milliseconds. */
  readonly patience?: number;
  /** Whether an untimed round comes first. Default: true. */
  readonly warmUp?: boolean;
}

/** `BENCH_CLOCK=cpu` times by the CPU that the process used, which is steadier on a busy machine. */
function now(): number {
  if (process.env.BENCH_CLOCK !== 'cpu') return performance.now();
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Runs the contenders in turn, round after round. Throws if any output differs from the first. */
export async function compare<C extends Contenders>(
  contenders: C,
  { rounds = 5, patience = Infinity, warmUp = true }: CompareOptions = {},
): Promise<Record<keyof C, Timing>> {
  const entries = Object.entries(contenders).map(([name, run]) => ({
    name,
    run,
    runs: [] as number[],
  }));
  let expected: { output: unknown } | undefined;
  for (let round = warmUp ? -1 : 0; round < rounds; round++) {
    for (const { name, run, runs } of entries) {
      if (runs.reduce((sum, time) => sum + time, 0) > patience) continue;
      // Nobody pays for the garbage of the one before.
      globalThis.gc?.();
      const start = now();
      const output = await run();
      if (round >= 0) runs.push(now() - start);
      if (output === undefined) throw new Error(`"${name}" returned no output to compare.`);
      expected ??= { output };
      try {
        deepStrictEqual(output, expected.output);
      } catch (cause) {
        throw new Error(`The outputs of "${name}" and "${entries[0]!.name}" differ.`, { cause });
      }
    }
  }
  const timings = entries.map(({ name, runs }) => [name, { median: median(runs), runs }]);
  return Object.fromEntries(timings) as Record<keyof C, Timing>;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2;
}

/** Prints each contender's speed, and its throughput as a multiple of the first one's. */
export function printComparison(
  title: string,
  records: number,
  timings: Record<string, Timing>,
): void {
  const [baseName, base] = Object.entries(timings)[0]!;
  const each = (time: number) => ((time * 1e6) / records).toFixed(1);
  printTable(
    [title, 'M records/s', 'ns a record', 'range', 'runs', `× ${baseName}`],
    Object.entries(timings).map(([name, { median: time, runs }]) => [
      name,
      (records / time / 1000).toFixed(1),
      each(time),
      `${each(Math.min(...runs))}–${each(Math.max(...runs))}`,
      runs.length,
      (base.median / time).toFixed(2),
    ]),
  );
}

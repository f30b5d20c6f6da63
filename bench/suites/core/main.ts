/** Three jobs on one thread, each beside a hand-written loop, RxJS and Node object streams. */
import { compare, Digest, printComparison, printTable, verdict } from '../../harness/index.ts';
import { stateless } from './stateless.ts';
import { timers } from './timers.ts';
import { wordCount } from './word-count.ts';
import type { Workload } from './workload.ts';

const workloads = [stateless, wordCount, timers] as Workload<unknown>[];

function contendersOf({ contenders }: Workload<unknown>, input: unknown[]) {
  return Object.fromEntries(
    Object.entries(contenders).map(([name, run]) => [
      name,
      async () => {
        const digest = new Digest();
        await run(input, digest);
        return digest;
      },
    ]),
  );
}

// Every job runs before any is timed: a library that has seen one job only is faster than in use.
for (const workload of workloads) {
  await compare(contendersOf(workload, workload.input().slice(0, 100_000)), { rounds: 1 });
}

const summary = [];
for (const workload of workloads) {
  const contenders = contendersOf(workload, workload.input());
  const timings = await compare(contenders, { rounds: 7, patience: 2000, warmUp: false });
  printComparison(workload.title, workload.records, timings);
  const rx = Object.entries(timings).filter(([name]) => name.startsWith('RxJS'));
  const overHand = timings['hand loop']!.median / timings.Tidemark!.median;
  const overRx = Math.min(...rx.map(([, { median }]) => median)) / timings.Tidemark!.median;
  summary.push([
    workload.title,
    overHand.toFixed(2),
    verdict('0.7', overHand >= 0.7),
    overRx.toFixed(2),
    verdict('1.5', overRx >= 1.5),
  ]);
}
printTable(['Tidemark', '× hand loop', 'target', '× faster RxJS', 'target'], summary);

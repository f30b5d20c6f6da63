/** Memory, checkpoint time and restore time from 1 to 10 million keys. It needs about 3 GB. */
import { inChild, MIB, printTable, verdict } from '../../harness/index.ts';
import { inTemporaryDirectory } from '../checkpoints/job.ts';
import type { Filled, Restored } from './step.ts';

const step = <R>(...args: string[]) =>
  inChild<R>(new URL('step.ts', import.meta.url), args, ['--max-old-space-size=4096']);

const results: (Filled & Restored & { keys: number })[] = [];
for (const keys of [1e6, 3e6, 10e6]) {
  await inTemporaryDirectory(async (dir) => {
    const filled = await step<Filled>('fill', String(keys), dir);
    results.push({ keys, ...filled, ...(await step<Restored>('restore', String(keys), dir)) });
  });
}

const overhead = ({ heap, payload, keys }: (typeof results)[number]) => (heap - payload) / keys;
printTable(
  [
    'keys',
    'live MiB',
    'bytes a key beyond key and value',
    'file MiB',
    'checkpoint ms',
    'restore ms',
  ],
  results.map((result) => [
    result.keys.toLocaleString('en'),
    (result.heap / MIB).toFixed(0),
    `${overhead(result).toFixed(0)} (${verdict('150', overhead(result) <= 150)})`,
    (result.bytes / MIB).toFixed(0),
    result.checkpoint.toFixed(0),
    result.restore.toFixed(0),
  ]),
);
printTable(
  ['ten times the keys', 'factor', 'target'],
  (['heap', 'checkpoint', 'restore'] as const).map((measure) => {
    const factor = results.at(-1)![measure] / results[0]![measure];
    return [measure, factor.toFixed(1), verdict('13', factor <= 13)];
  }),
);

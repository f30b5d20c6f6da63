/** What a job uses when its sink is slow, and when nothing happens. */
import { inChild, MIB, printTable, verdict } from '../../harness/index.ts';
import type { Idle } from './idle.ts';
import type { HeapSample } from './slow-sink.ts';

const FLAT = MIB;
const IDLE_SHARE = 0.001;

const heaps = [];
for (const parallelism of ['1', '4']) {
  const samples = await inChild<HeapSample[]>(
    new URL('slow-sink.ts', import.meta.url),
    [parallelism],
    ['--max-old-space-size=128'],
  );
  const half = samples.length / 2;
  const peak = (part: HeapSample[]) => Math.max(...part.map(({ heap }) => heap));
  const [early, late] = [peak(samples.slice(0, half)), peak(samples.slice(half))];
  heaps.push([
    `parallelism ${parallelism}`,
    samples.at(-1)!.written,
    Math.max(...samples.map(({ read, written }) => read - written)),
    (early / MIB).toFixed(1),
    (late / MIB).toFixed(1),
    verdict('grows under 1 MiB', late - early < FLAT),
  ]);
}
printTable(
  [
    'endless source, slow sink',
    'records written',
    'most under way',
    'live MiB, first half',
    'second half',
    'target',
  ],
  heaps,
);

const { without, withJob, window } = await inChild<Idle>(new URL('idle.ts', import.meta.url));
printTable(
  ['idle', `CPU ms in ${window / 1000} s`, 'target'],
  [
    ['no job', without.toFixed(1), ''],
    [
      'a job with state and pending timers',
      withJob.toFixed(1),
      verdict('under 0.1% more', withJob - without < IDLE_SHARE * window),
    ],
  ],
);

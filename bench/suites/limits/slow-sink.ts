/** An endless source into a sink that waits for the event loop on each record. Argument: parallelism. */
import { setImmediate, setTimeout } from 'node:timers/promises';
import { StreamEnvironment } from 'tidemark';
import { liveHeap, reply } from '../../harness/index.ts';

export interface HeapSample {
  read: number;
  written: number;
  heap: number;
}

const SAMPLES = 16;

let read = 0;
let written = 0;

function* endless() {
  for (;;) yield { id: read++, text: `record ${read}`.padEnd(200) };
}

const env = new StreamEnvironment({ parallelism: Number(process.argv[2]) });
env
  .fromIterable(endless)
  .keyBy((record) => record.id % 1000)
  .max('id')
  .addSink(async () => {
    await setImmediate();
    written++;
  });
const job = await env.start();

const samples: HeapSample[] = [];
while (samples.length < SAMPLES) {
  await setTimeout(500);
  if (written === (samples.at(-1)?.written ?? 0)) throw new Error('The job has stalled.');
  samples.push({ read, written, heap: liveHeap() });
}
await job.cancel();
reply(samples);

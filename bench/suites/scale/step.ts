/** One step of the scale suite, in a fresh process. Arguments: `fill` or `restore`, keys, directory. */
import { deepStrictEqual } from 'node:assert';
import { once } from 'node:events';
import { StreamEnvironment } from 'tidemark';
import { Digest, liveHeap, median, reply } from '../../harness/index.ts';
import { keyName, sumByKey, type Totals } from '../checkpoints/job.ts';

/** In bytes and milliseconds. */
export interface Filled {
  heap: number;
  /** What the keys and values take by themselves. */
  payload: number;
  bytes: number;
  checkpoint: number;
}

export interface Restored {
  restore: number;
}

const [step, count, dir] = process.argv.slice(2) as [string, string, string];
const keys = Number(count);

/** Starts a job that sends one record to each key, and then waits. */
async function start() {
  const env = new StreamEnvironment({ checkpoints: { dir, interval: '1h' }, logger: false });
  const digest = new Digest();
  let markSent: () => void;
  const sent = new Promise<void>((resolve) => (markSent = resolve));
  const numbers = env.addSource<number>({
    async run(ctx) {
      for (let n = 0; n < keys; n++) if (!ctx.collect(n)) await ctx.ready();
      markSent();
      await once(ctx.signal, 'abort');
    },
  });
  sumByKey(numbers, keys).addSink((sum) => digest.add(sum));
  const job = await env.start();
  return { job, digest, sent: Promise.race([sent, job.result]) };
}

function measurePayload(): number {
  const held = Array.from<string | Totals | undefined>({ length: 2 * keys });
  const before = liveHeap();
  for (let n = 0; n < keys; n++) {
    held[2 * n] = keyName(n);
    held[2 * n + 1] = { count: 1, sum: n % 1000 };
  }
  const payload = liveHeap() - before;
  // This use keeps the array alive through the measurement.
  held.length = 0;
  return payload;
}

async function fill(): Promise<Filled> {
  const payload = measurePayload();
  const before = liveHeap();
  const { job, sent } = await start();
  await sent;
  const heap = liveHeap() - before;
  const taken = [await job.checkpoint(), await job.checkpoint(), await job.checkpoint()];
  await job.cancel();
  const checkpoint = median(taken.map(({ duration }) => duration));
  return { heap, payload, bytes: taken[0]!.bytes, checkpoint };
}

async function restore(): Promise<Restored> {
  const began = performance.now();
  const { job, digest, sent } = await start();
  const time = performance.now() - began;
  await sent;
  await job.cancel();
  // Every key has now had the same record twice, once on each side of the restore.
  const expected = new Digest();
  for (let n = 0; n < keys; n++) expected.add(2 * (n % 1000));
  deepStrictEqual(digest, expected);
  return { restore: time };
}

reply(step === 'fill' ? await fill() : await restore());

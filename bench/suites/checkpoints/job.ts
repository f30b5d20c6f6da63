/** The job of the checkpoint suites: a count and a sum for each of many text keys. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { valueState, type CheckpointInfo, type DataStream, type Job } from 'tidemark';

export interface Totals {
  count: number;
  sum: number;
}

const totals = valueState<Totals>('totals');

export const keyName = (index: number) => `u${index.toString(36)}`;

/** Record `n` belongs to key `n * STEP % keys`: it visits every key in turn, in a scattered order. */
const STEP = 7919;

/** Emits, for each record, the sum of its key so far. The first `keys` records make all the keys. */
export function sumByKey(numbers: DataStream<number>, keys: number): DataStream<number> {
  return numbers
    .keyBy((n) => keyName((n * STEP) % keys))
    .process<number>({
      processElement(n, ctx, out) {
        const state = ctx.getState(totals);
        const held = state.value() ?? { count: 0, sum: 0 };
        held.count++;
        held.sum += n % 1000;
        state.update(held);
        out.collect(held.sum);
      },
    })
    .uid('totals');
}

export function* range(start: number, end: number): Generator<number> {
  for (let n = start; n < end; n++) yield n;
}

/** A list that grows as the job completes checkpoints. */
export function checkpointsOf(job: Job): CheckpointInfo[] {
  const completed: CheckpointInfo[] = [];
  job.events.subscribe((event) => event.type === 'checkpoint' && completed.push(event));
  return completed;
}

export async function inTemporaryDirectory<R>(use: (dir: string) => Promise<R>): Promise<R> {
  const dir = await mkdtemp(join(tmpdir(), 'tidemark-bench-'));
  try {
    return await use(dir);
  } finally {
    await rm(dir, { recursive: true, force: true });
  }
}

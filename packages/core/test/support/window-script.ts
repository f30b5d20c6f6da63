import type { CheckpointStorage, DataStream, KeyedStream } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';

export interface Item {
  key: string;
  n: number;
  /** Its place in the script. */
  id: number;
}

/** A record as `[key, timestamp, n]`, with `n` 1 by default; a watermark; or a step of the clock. */
export type Step = [string, number | undefined, number?] | { watermark: number } | { wait: number };

export type Build<O> = (keyed: KeyedStream<Item, string>, items: DataStream<Item>) => DataStream<O>;

export interface PlayOptions {
  parallelism?: number;
  /** Takes a checkpoint and crashes after each step. */
  crash?: boolean;
  /** Starts from the last checkpoint in it, if there is one. */
  storage?: CheckpointStorage;
}

/** Starts a job and plays a script into it. The input stays open. */
export async function start<O>(
  build: Build<O>,
  script: readonly Step[],
  options: PlayOptions = {},
) {
  const { parallelism = 1, storage } = options;
  const env = new TestEnvironment({ parallelism, ...(storage && { checkpoints: { storage } }) });
  const input = testSource<Item>();
  const out = collectSink<O>();
  const items = env.addSource(input);
  build(
    items.keyBy((item) => item.key),
    items,
  ).addSink(out);
  const job = await env.start();
  for (const [id, step] of script.entries()) {
    if (Array.isArray(step)) await input.emit({ key: step[0], n: step[2] ?? 1, id }, step[1]);
    else if ('wait' in step) await env.clock.advance(step.wait);
    else await input.watermark(step.watermark);
    if (!options.crash) continue;
    await job.checkpoint();
    await job.crash();
  }
  return { env, input, out, job };
}

/** Plays a script to the end of input, and gives each result as `[value, timestamp]`. */
export async function play<O>(build: Build<O>, script: readonly Step[], options?: PlayOptions) {
  const { input, out, job } = await start(build, script, options);
  await input.end();
  await job.result;
  return out.records.map(({ value, timestamp }) => [value, timestamp] as const);
}

/** Checkpoints in memory, whose bytes a test can search. */
export function searchableStorage() {
  const stored = new Map<number, Buffer>();
  const storage: CheckpointStorage = {
    list: async () => [...stored.keys()],
    read: async (id) => stored.get(id)!,
    write: async (id, parts) => void stored.set(id, Buffer.concat(parts)),
    remove: async (id) => void stored.delete(id),
  };
  return { storage, holds: (id: number, text: string) => stored.get(id)!.includes(text) };
}

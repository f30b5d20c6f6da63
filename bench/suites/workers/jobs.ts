/** The jobs that are timed. Each subtask of the sink leaves a digest of its results in `params.dir`. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  defineJob,
  tumblingWindows,
  valueState,
  WatermarkStrategy,
  type DataStream,
  type StreamEnvironment,
} from 'tidemark';
import { fileSource } from 'tidemark/connectors';

export const FILES = Array.from({ length: 32 }, (_, n) => `${n}.log`);

const CHAIN = valueState<number>('chain');

/** Some microseconds of arithmetic. */
function scramble(seed: number): number {
  let hash = seed;
  for (let round = 0; round < 5000; round++) hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + 1;
  return hash | 0;
}

function hashChains(env: StreamEnvironment, events: number): DataStream<number> {
  return env
    .fromIterable(() => Array.from({ length: events }, (_, n) => n))
    .keyBy((n) => n % 1000)
    .process<number>({
      processElement(n, ctx, out) {
        const hash = scramble((ctx.getState(CHAIN).value() ?? 0) ^ n);
        ctx.getState(CHAIN).update(hash);
        out.collect(hash);
      },
    });
}

/** A line is a time and some words. */
function wordCounts(env: StreamEnvironment, dir: string): DataStream<number> {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<string>().withTimestampAssigner(
    (line) => Number.parseInt(line, 10),
  );
  return env
    .addSource(fileSource(FILES.map((name) => join(dir, name))), { watermarks })
    .flatMap((line) => line.split(' ').slice(1))
    .map((word) => ({ word, count: 1 }))
    .keyBy(({ word }) => word)
    .window(tumblingWindows('1m'))
    .sum('count')
    .map(({ word, count }) => Math.imul(Number.parseInt(word, 36), count * count));
}

export default defineJob((env, { job, dir, records }) => {
  (job === 'words' ? wordCounts(env, dir!) : hashChains(env, Number(records))).addSink({
    createWriter({ subtaskIndex }) {
      const digest = { count: 0, sum: 0 };
      return {
        write(value) {
          digest.count++;
          digest.sum = (digest.sum + value) | 0;
        },
        close: () => writeFileSync(join(dir!, `${subtaskIndex}.json`), JSON.stringify(digest)),
      };
    },
  });
});

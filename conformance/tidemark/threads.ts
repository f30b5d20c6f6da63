/**
 * Replays many scenarios in one job on worker threads. The sources and sinks are on the main thread
 * and the operators on workers, so every record and watermark changes threads twice. This module is
 * both the job and the program that steps it.
 */
import { readFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { defineJob, type DataStream, type Source, type SourceContext } from 'tidemark';
import { startJob } from 'tidemark/run';
import { memoryStorage } from '../../packages/testkit/src/memory-storage.ts';
import type { Event, Scenario, Step } from '../scenario/model.ts';
import { buildJob } from './job.ts';
import { lineSink } from './replay.ts';

const read = (file: string) => JSON.parse(readFileSync(file, 'utf8')) as Scenario[];

/** The running sources, by `scenario:input`. */
const running = new Map<string, { ctx: SourceContext<Event>; end: () => void }>();
const traces: Record<string, string[]>[][] = [];

function steppedSource(name: string): Source<Event> {
  return {
    local: true,
    guarantee: 'exactly-once',
    run: (ctx) =>
      new Promise((end) => {
        running.set(name, { ctx, end });
        ctx.signal.addEventListener('abort', () => end());
      }),
  };
}

/**
 * The same stream, in a form that cannot be chained to the next step. The empty branch is flushed
 * first, so it never holds a watermark back.
 */
function unchained<T>(stream: DataStream<T>): DataStream<T> {
  return stream.filter(() => false).union(stream);
}

/** Fails the job if a stream's step runs on the main thread. */
function onWorker<T>(stream: DataStream<T>): DataStream<T> {
  return stream.map((value) => {
    if (isMainThread) throw new Error('An operator runs on the main thread.');
    return value;
  });
}

export default defineJob((env, { file }) => {
  // The job must outlive the last step of every scenario.
  env.addSource(steppedSource('keep alive')).print();
  for (const [index, scenario] of read(file!).entries()) {
    const sources = scenario.job.inputs.map((_, input) =>
      unchained(env.addSource(steppedSource(`${index}:${input}`))),
    );
    for (const [name, stream] of Object.entries(buildJob(env, scenario, sources))) {
      // Process functions show the time, which on the fake clock would still be 0.
      const report = (line: string) =>
        void (traces[index]!.at(-1)![name] ??= []).push(line.replace(/ p\d{13}/, ' p0'));
      unchained(onWorker(stream)).addSink({ ...lineSink(report), local: true });
    }
  }
});

function play(index: number, step: Step): void {
  if (step.do === 'clock') throw new Error('Workers have no fake clock.');
  const { ctx, end } = running.get(`${index}:${step.input}`)!;
  if (step.do === 'record' && step.bare) ctx.collect(step);
  else if (step.do === 'record') ctx.collectWithTimestamp(step, step.time);
  else if (step.do === 'watermark') ctx.emitWatermark(step.time);
  else if (step.do === 'idle') ctx.markAsTemporarilyIdle();
  else end();
}

/** Prints the trace of each scenario in `file`. A checkpoint after each step waits for all its effects. */
async function replayAll(file: string): Promise<void> {
  const scenarios = read(file);
  const job = await startJob(import.meta.url, {
    workers: 2,
    parallelism: 1,
    params: { file },
    watermarkInterval: 0,
    checkpoints: { storage: memoryStorage(), interval: '1h' },
    restart: { strategy: 'none' },
    logger: false,
  });
  await job.checkpoint();
  const steps = Math.max(...scenarios.map(({ script }) => script.length));
  for (let at = 0; at < steps; at++) {
    for (const [index, { script }] of scenarios.entries()) {
      (traces[index] ??= []).push({});
      if (at < script.length) play(index, script[at]!);
    }
    // Lets a source that was ended return.
    await setImmediate();
    await job.checkpoint();
  }
  await job.cancel();
  console.log(JSON.stringify(traces));
}

// Not awaited, since `startJob` waits for this module.
if (isMainThread) void replayAll(process.argv[2]!);

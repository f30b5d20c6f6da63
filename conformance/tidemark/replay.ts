import type { Sink } from 'tidemark';
import { TestEnvironment, testSource, type TestSource } from 'tidemark/testkit';
import type { Event, Scenario, Step, Trace } from '../scenario/model.ts';
import { text } from './events.ts';
import { buildJob } from './job.ts';

/** Plays a scenario into Tidemark. With `crash`, each step is followed by a checkpoint and a crash. */
export async function replay(scenario: Scenario, { crash = false } = {}): Promise<Trace> {
  const env = new TestEnvironment({ watermarkInterval: scenario.job.watermarkInterval });
  const sources = scenario.job.inputs.map(() => testSource<Event>());
  const trace: Record<string, string[]>[] = [];
  const outputs = buildJob(
    env,
    scenario,
    sources.map((source) => env.addSource(source)),
  );
  for (const [name, stream] of Object.entries(outputs))
    stream.addSink(lineSink((line) => void (trace.at(-1)![name] ??= []).push(line)));

  const job = await env.start();
  try {
    for (const step of scenario.script) {
      trace.push({});
      await (step.do === 'clock' ? env.clock.advance(step.by) : play(step, sources[step.input]!));
      if (!crash || step === scenario.script.at(-1)) continue;
      await job.checkpoint();
      await job.crash();
    }
  } finally {
    await job.cancel();
  }
  return trace;
}

/**
 * Whether a crash leaves a scenario's result as it is. As in Flink, a restart begins ticks,
 * time-outs and attempts anew, and repeats finished calls in the order of their records. A
 * checkpoint may also leave out expired state, which a read could otherwise still see.
 */
export function survivesCrashes({ job: { inputs, operator } }: Scenario): boolean {
  if (operator.kind === 'async') return operator.ordered && operator.timeout === undefined;
  if (operator.kind === 'process' && operator.ttl?.returnExpired) return false;
  return inputs.every(
    ({ watermarks }) => watermarks?.idleness === undefined && watermarks?.kind !== 'periodic',
  );
}

/** Reports each record and watermark as a line of a trace. A crash rolls nothing back. */
export function lineSink(report: (line: string) => void): Sink<string> {
  return {
    createWriter: () => ({
      write: (value, timestamp) => report(`${value} @${text(timestamp)}`),
      writeWatermark: (watermark) => report(`W ${watermark}`),
    }),
  };
}

function play(step: Exclude<Step, { do: 'clock' }>, source: TestSource<Event>): Promise<void> {
  if (step.do === 'record') return source.emit(step, step.bare ? undefined : step.time);
  return step.do === 'watermark' ? source.watermark(step.time) : source[step.do]();
}

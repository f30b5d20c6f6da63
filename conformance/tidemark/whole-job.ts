import { StreamEnvironment, type Source } from 'tidemark';
import type { Event, Scenario } from '../scenario/model.ts';
import { buildJob } from './job.ts';
import { lineSink } from './replay.ts';

/** Runs a scenario with no clock steps as a real job at parallelism 2. Returns each output's records, sorted. */
export async function runWholeJob(scenario: Scenario): Promise<Record<string, string[]>> {
  const env = new StreamEnvironment({ parallelism: 2, logger: false });
  const sources = scenario.job.inputs.map((_, input) =>
    env.addSource(scriptedSource(scenario, input)),
  );
  const records: Record<string, string[]> = {};
  for (const [name, stream] of Object.entries(buildJob(env, scenario, sources)))
    stream.addSink(
      lineSink((line) => {
        if (!line.startsWith('W ')) (records[name] ??= []).push(line);
      }),
    );
  await env.execute();
  for (const lines of Object.values(records)) lines.sort();
  return records;
}

/** A source that plays all of one input's steps at once. */
function scriptedSource({ script }: Scenario, input: number): Source<Event> {
  return {
    run(ctx) {
      for (const step of script) {
        if (step.do === 'clock' || step.input !== input) continue;
        if (step.do === 'record' && step.bare) ctx.collect(step);
        else if (step.do === 'record') ctx.collectWithTimestamp(step, step.time);
        else if (step.do === 'watermark') ctx.emitWatermark(step.time);
        else if (step.do === 'idle') ctx.markAsTemporarilyIdle();
      }
    },
  };
}

import {
  WatermarkStrategy,
  type DataStream,
  type StreamEnvironment,
  type WatermarkGenerator,
} from 'tidemark';
import type { Event, InputSpec, OperatorSpec, Scenario, StrategySpec } from '../scenario/model.ts';
import { asyncCalls } from './async-calls.ts';
import { intervalJoin, windowJoin } from './joins.ts';
import { processes } from './processes.ts';
import { byKey, plus, show, type Outputs } from './events.ts';
import { windows } from './windows.ts';

/** Builds a scenario's job on one stream for each of its inputs, and returns its outputs by name. */
export function buildJob(
  env: StreamEnvironment,
  { job }: Scenario,
  sources: readonly DataStream<Event>[],
): Outputs {
  const sides: Partial<Record<InputSpec['side'], DataStream<Event>>> = {};
  job.inputs.forEach(({ side, watermarks }, index) => {
    let stream = sources[index]!;
    if (watermarks) stream = stream.assignTimestampsAndWatermarks(strategy(watermarks));
    sides[side] = sides[side]?.union(stream) ?? stream;
  });
  const outputs = operator(env, job.operator, sides.first!, sides.second);
  return sides.after ? { ...outputs, main: outputs.main.union(sides.after.map(show)) } : outputs;
}

function operator(
  env: StreamEnvironment,
  spec: OperatorSpec,
  first: DataStream<Event>,
  second: DataStream<Event> | undefined,
): Outputs {
  switch (spec.kind) {
    case 'stateless':
      return { main: stateless(first, second) };
    case 'rolling': {
      const keyed = byKey(first);
      return {
        main: (spec.fn === 'reduce' ? keyed.reduce(plus) : keyed[spec.fn]('value')).map(show),
      };
    }
    case 'process':
    case 'broadcast':
      return processes(spec, first, second);
    case 'window':
      return windows(spec, first);
    case 'join':
    case 'coGroup':
      return windowJoin(spec, first, second!);
    case 'intervalJoin':
      return intervalJoin(spec, first, second!);
    default:
      return asyncCalls(spec, first, env.clock);
  }
}

function stateless(first: DataStream<Event>, second: DataStream<Event> | undefined) {
  const copies = first
    .filter((event) => event.value !== 1)
    .flatMap((event) => Array.from({ length: event.value }, (_, i) => `${show(event)}#${i}`));
  if (!second) return copies;
  return copies.connect(second).map(
    (copy) => `1 ${copy}`,
    (event) => `2 ${show(event)}`,
  );
}

function strategy({ kind, bound = 0, idleness }: StrategySpec): WatermarkStrategy<Event> {
  const base = {
    bounded: () => WatermarkStrategy.forBoundedOutOfOrderness<Event>(bound),
    monotonous: () => WatermarkStrategy.forMonotonousTimestamps<Event>(),
    periodic: () => WatermarkStrategy.forGenerator(periodic),
    punctuated: () => WatermarkStrategy.forGenerator(punctuated),
  }
    [kind]()
    .withTimestampAssigner((event) => event.time);
  return idleness === undefined ? base : base.withIdleness(idleness);
}

/** Offers the last timestamp on each tick, even if that is a step back. */
function periodic(): WatermarkGenerator<Event> {
  let last = -Infinity;
  return {
    onEvent: (_, timestamp) => void (last = timestamp),
    onPeriodicEmit: (output) => output.emitWatermark(last),
  };
}

/** Does what each record's value says. */
function punctuated(): WatermarkGenerator<Event> {
  return {
    onEvent({ value }, timestamp, output) {
      if (value === 0) output.markIdle();
      else if (value === 1) output.markActive();
      else output.emitWatermark(timestamp);
    },
  };
}

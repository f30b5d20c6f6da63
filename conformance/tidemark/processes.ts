import type {
  BroadcastContext,
  Collector,
  DataStream,
  KeyedBroadcastContext,
  ProcessContext,
  TimerContext,
} from 'tidemark';
import type { Event, ProcessSpec } from '../scenario/model.ts';
import { describeStates, RULES, runCommands, SIDE } from './commands.ts';
import { byKey, list, text, type Outputs } from './events.ts';

/** The six process functions. Each reports what its context shows, and runs the commands it is given. */
export function processes(
  spec: ProcessSpec,
  first: DataStream<Event>,
  second: DataStream<Event> | undefined,
): Outputs {
  const states = describeStates(spec.ttl);
  const element = (label: string) => (event: Event, ctx: ProcessContext, out: Collector<string>) =>
    out.collect(describe(label + event.id, ctx) + runCommands(event.does ?? '', ctx, states));

  const onTimer = (time: number, ctx: TimerContext<string>, out: Collector<string>) => {
    const fired = ctx.getState(states.fired);
    const count = fired.value() ?? 0;
    fired.update(count + 1);
    // Only a key's first timers run commands, so that one which sets itself again comes to an end.
    const seen = count < 4 ? runCommands(spec.onTimer ?? '', ctx, states, time) : '';
    out.collect(describe(`${ctx.currentKey} ${ctx.timeDomain} ${time}`, ctx) + seen);
  };

  const visitKeys = (event: Event, ctx: KeyedBroadcastContext<string>, out: Collector<string>) => {
    const visited: string[] = [];
    ctx.applyToKeyedState(states.value, (key, state) => {
      visited.push(`${key}=${text(state.value())}`);
      if (event.value === 1) state.update(state.value()! + 10);
    });
    out.collect(`${updateRules(event, ctx)} ${list(visited, false)}`);
  };

  const one = { processElement: element('') };
  const two = { processElement1: element('1 '), processElement2: element('2 ') };
  let main: DataStream<string>;
  if (!second) {
    main = spec.keyed ? byKey(first).process({ ...one, onTimer }) : first.process(one);
  } else if (spec.kind === 'process') {
    main = spec.keyed
      ? byKey(first)
          .connect(byKey(second))
          .process({ ...two, onTimer })
      : first.connect(second).process(two);
  } else {
    const rules = second.broadcast(RULES);
    main = spec.keyed
      ? byKey(first)
          .connect(rules)
          .process({ ...one, onTimer, processBroadcastElement: visitKeys })
      : first.connect(rules).process<string>({
          ...one,
          processBroadcastElement: (event, ctx, out) => out.collect(updateRules(event, ctx)),
        });
  }
  return { main, side: main.getSideOutput(SIDE) };
}

function describe(label: string, ctx: ProcessContext): string {
  return `${label} t${text(ctx.timestamp)} w${ctx.currentWatermark} p${ctx.currentProcessingTime}`;
}

function updateRules({ id, value, time }: Event, ctx: BroadcastContext): string {
  const rules = ctx.getBroadcastState(RULES);
  if (value === 0) rules.delete(0);
  else rules.set(value % 3, time);
  return describe(`rule ${id}`, ctx);
}

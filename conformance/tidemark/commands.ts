/** Runs the commands that records and timers carry, such as `list.add:3 timer:10`. */
import {
  aggregatingState,
  listState,
  mapState,
  outputTag,
  reducingState,
  valueState,
  type BroadcastReader,
  type KeyedProcessContext,
  type ProcessContext,
  type StateTtl,
} from 'tidemark';
import { list, text } from './events.ts';

export const SIDE = outputTag<string>('side');
export const RULES = mapState<number, number>('rules');

type Context = KeyedProcessContext<string> & BroadcastReader;
type Read = string | number | boolean | undefined;

export function describeStates(ttl: StateTtl | undefined) {
  const options = ttl && { ttl };
  const join = {
    createAccumulator: () => '<',
    add: (item: number, joined: string) => joined + item,
    getResult: (joined: string) => `${joined}>`,
  };
  return {
    value: valueState<number>('value', options),
    list: listState<number>('list', options),
    map: mapState<number, number>('map', options),
    reducing: reducingState<number>('reducing', (a, b) => a - b, options),
    aggregating: aggregatingState('aggregating', join, options),
    fired: valueState<number>('fired'),
  };
}

type States = ReturnType<typeof describeStates>;

const range = (n: number) => [n, n + 1].slice(0, n % 3);

const TIMERS: Record<string, (ctx: Context, time: number) => void> = {
  timer: (ctx, time) => ctx.timerService.registerEventTimeTimer(time),
  untimer: (ctx, time) => ctx.timerService.deleteEventTimeTimer(time),
  alarm: (ctx, time) => ctx.timerService.registerProcessingTimeTimer(time),
  unalarm: (ctx, time) => ctx.timerService.deleteProcessingTimeTimer(time),
};

const WRITES: Record<string, (ctx: Context, states: States, n: number) => unknown> = {
  'value.set': (ctx, s, n) => ctx.getState(s.value).update(n),
  'value.unset': (ctx, s) => ctx.getState(s.value).update(undefined),
  'value.clear': (ctx, s) => ctx.getState(s.value).clear(),
  'list.add': (ctx, s, n) => ctx.getState(s.list).add(n),
  'list.addAll': (ctx, s, n) => ctx.getState(s.list).addAll(range(n)),
  'list.update': (ctx, s, n) => ctx.getState(s.list).update(range(n)),
  'list.clear': (ctx, s) => ctx.getState(s.list).clear(),
  'map.set': (ctx, s, n) => ctx.getState(s.map).set(n % 3, n),
  'map.delete': (ctx, s, n) => ctx.getState(s.map).delete(n % 3),
  'map.clear': (ctx, s) => ctx.getState(s.map).clear(),
  'reducing.add': (ctx, s, n) => ctx.getState(s.reducing).add(n),
  'reducing.clear': (ctx, s) => ctx.getState(s.reducing).clear(),
  'aggregating.add': (ctx, s, n) => ctx.getState(s.aggregating).add(n),
  'aggregating.clear': (ctx, s) => ctx.getState(s.aggregating).clear(),
};

const READS: Record<string, (ctx: Context, states: States, n: number) => Read> = {
  'value.get': (ctx, s) => ctx.getState(s.value).value(),
  'list.get': (ctx, s) => list(ctx.getState(s.list).get()),
  'map.get': (ctx, s, n) => ctx.getState(s.map).get(n % 3),
  'map.has': (ctx, s, n) => ctx.getState(s.map).has(n % 3),
  'map.values': (ctx, s) => list(ctx.getState(s.map).values(), false),
  'reducing.get': (ctx, s) => ctx.getState(s.reducing).get(),
  'aggregating.get': (ctx, s) => ctx.getState(s.aggregating).get(),
  'rules.get': (ctx, _, n) => ctx.getBroadcastState(RULES).get(n % 3),
};

/** Returns what the commands read. In a timer, they count the times of new timers from its own. */
export function runCommands(
  commands: string,
  context: ProcessContext,
  states: States,
  timer?: number,
): string {
  // A scenario gives each kind of function only the commands that its context supports.
  const ctx = context as Context;
  let seen = '';
  for (const command of commands.split(' ').filter(Boolean)) {
    const [verb = '', argument] = command.split(':');
    const n = Number(argument);
    if (verb === 'side')
      ctx.output(SIDE, `${timer === undefined ? '' : `${ctx.currentKey} `}side ${n}`);
    else if (verb in TIMERS) TIMERS[verb]!(ctx, (timer ?? 0) + n);
    else if (verb in WRITES) WRITES[verb]!(ctx, states, n);
    else seen += ` ${text(READS[verb]!(ctx, states, n))}`;
  }
  return seen;
}

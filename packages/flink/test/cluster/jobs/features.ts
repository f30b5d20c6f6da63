/** Operators with every kind of state. Its output is the same wherever it was stopped, but for `restored`. */
import { setTimeout } from 'node:timers/promises';
import { existsSync } from 'node:fs';
import {
  defineJob,
  listState,
  mapState,
  outputTag,
  slidingWindows,
  valueState,
  type DataStream,
} from 'tidemark';
import { fileSink } from 'tidemark/connectors';
import { byTime, inHalves } from './gates.ts';

const events = Array.from({ length: 400 }, (_, time) => ({ time, key: `k${time % 7}` }));
type Event = (typeof events)[number];

const [labels, sum] = [mapState<string, string>('labels'), valueState<number>('sum')];
const [dealt, shared] = [listState<number>('dealt'), listState<number>('shared')];
const tenths = outputTag<Event>('tenths');
const keyOf = ({ key }: Event) => key;

export default defineJob((env) => {
  const write = (name: string, lines: DataStream<string>) =>
    lines.addSink(fileSink(`out/${name}`)).uid(`${name} files`);
  const all = env.addSource(inHalves(events), { watermarks: byTime() }).uid('events');

  const summed = all
    .keyBy(keyOf)
    .process<string>({
      processElement(event, ctx, out) {
        ctx.getState(sum).update((ctx.getState(sum).value() ?? 0) + event.time);
        out.collect(`${event.key} ${ctx.getState(sum).value()}`);
        if (event.time % 10 === 0) ctx.output(tenths, event);
        ctx.timerService.registerEventTimeTimer(event.time + 150);
      },
      onTimer: (time, ctx, out) => out.collect(`${ctx.currentKey} timer ${time}`),
    })
    .name('sums')
    .uid('sums');
  write('sums', summed);
  const some = summed.getSideOutput(tenths).keyBy(keyOf);

  const joined = all.keyBy(keyOf).intervalJoin(some).between(-30, 30);
  write(
    'joined',
    joined
      .process<string>({ processElement: (a, b, _, out) => out.collect(`${a.time} ${b.time}`) })
      .uid('join'),
  );

  // Pairs each tenth event with itself, whichever input brings it first.
  const waiting = mapState<number, true>('waiting');
  const paired = all
    .keyBy(keyOf)
    .connect(some)
    .process<string>({
      processElement1({ time }, ctx, out) {
        if (ctx.getState(waiting).has(time)) out.collect(`pair ${time}`);
        ctx.getState(waiting).set(time, true);
      },
      processElement2({ time }, ctx, out) {
        if (ctx.getState(waiting).has(time)) out.collect(`pair ${time}`);
        ctx.getState(waiting).set(time, true);
      },
    })
    .uid('pairs');

  async function* slowLabels() {
    await setTimeout(200);
    for (let n = 0; n < 7; n++) yield [`k${n}`, `label ${n}`] as const;
  }
  const labelled = all
    .rebalance()
    .connect(env.fromIterable(slowLabels).uid('labels').broadcast(labels), { waitFor: 'end' })
    .process<string>({
      processBroadcastElement: ([key, label], ctx) => ctx.getBroadcastState(labels).set(key, label),
      processElement: ({ key, time }, ctx, out) =>
        out.collect(`${time} ${ctx.getBroadcastState(labels).get(key)}`),
    })
    .uid('label')
    .mapAsync((line) => setTimeout(5, `${line}!`))
    .uid('async');

  const windows = all
    .keyBy(keyOf)
    .window(slidingWindows(150, 50))
    .sum('time')
    .uid('windows')
    .map(({ key, time }) => `window ${key} ${time}`);
  write('mixed', paired.union(labelled, windows));

  // Each key's timer is set once, and then sets the next until the second half has begun.
  const restored = all
    .keyBy(keyOf)
    .process<string>(() => {
      let found: string[] = [];
      return {
        open(ctx) {
          found = [
            ...[...ctx.getOperatorState(dealt)].map((time) => `dealt ${time}`),
            ...[...ctx.getOperatorState(shared, { union: true })].map((time) => `shared ${time}`),
          ];
        },
        processElement({ time }, ctx, out) {
          found.splice(0).forEach((line) => out.collect(line));
          if (time >= 7) return;
          ctx.getOperatorState(dealt).add(time);
          ctx.getOperatorState(shared, { union: true }).add(time);
          ctx.timerService.registerProcessingTimeTimer(ctx.currentProcessingTime + 50);
        },
        onTimer(_, ctx, out) {
          if (existsSync('rest')) out.collect(`timer ${ctx.currentKey}`);
          else ctx.timerService.registerProcessingTimeTimer(ctx.currentProcessingTime + 50);
        },
      };
    })
    .uid('restored');
  write('restored', restored);
});

/**
 * The job that wrote `../savepoint-v1`, at parallelism 2 and after half of its sales. Its uids and
 * states must stay as they are, and the savepoint is never written anew.
 */
import { defineJob, listState, mapState, tumblingWindows, valueState } from 'tidemark';
import { fileSink } from 'tidemark/connectors';
import { byTime, inHalves } from './gates.ts';

const sales = [1, 2, 3, 4, 5, 6, 7, 8].map((time) => ({ time, shop: time % 2 ? 'ebb' : 'neap' }));
const [prices, seen] = [mapState<string, number>('prices'), listState<number>('seen')];

export default defineJob((env, { windows = 'windows', state = 'total' }) => {
  const total = valueState<number>(state);
  const byShop = env
    .addSource(inHalves(sales), { watermarks: byTime() })
    .uid('sales')
    .keyBy(({ shop }) => shop);
  const totals = byShop
    .connect(env.fromIterable([100]).uid('prices').broadcast(prices), { waitFor: 'end' })
    .process<string>({
      processBroadcastElement: (price, ctx) => ctx.getBroadcastState(prices).set('all', price),
      processElement({ time }, ctx) {
        const price = ctx.getBroadcastState(prices).get('all')!;
        ctx.getState(total).update((ctx.getState(total).value() ?? 0) + time * price);
        if (time > 2) return;
        ctx.getOperatorState(seen, { union: true }).add(time);
        ctx.timerService.registerEventTimeTimer(1000);
      },
      onTimer(_, ctx, out) {
        const times = [...ctx.getOperatorState(seen, { union: true })].sort((a, b) => a - b);
        out.collect(`total ${ctx.currentKey} ${ctx.getState(total).value()} ${times.join('+')}`);
      },
    })
    .uid('totals');
  byShop
    .window(tumblingWindows(3))
    .sum('time')
    .uid(windows)
    .map(({ shop, time }) => `window ${shop} ${time}`)
    .union(totals)
    .addSink(fileSink('out/lines'))
    .uid('lines');
});

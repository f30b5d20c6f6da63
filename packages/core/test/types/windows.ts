import {
  outputTag,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
  type DataStream,
  type KeyedStream,
} from 'tidemark';
import { expectTypeOf } from 'vitest';

interface Ride {
  cell: string;
  fare: number;
}
declare const rides: DataStream<Ride>;
declare const allTips: DataStream<{ tip: number }>;
declare const keyed: KeyedStream<Ride, string>;
declare const tips: KeyedStream<{ tip: number }, string>;
declare const byNumber: KeyedStream<Ride, number>;

keyed
  .window(slidingWindows('15m', '5m'))
  .allowedLateness('1m')
  .sideOutputLateData(outputTag<Ride>('late'))
  .process({
    process(key, ctx, elements, out) {
      expectTypeOf(key).toEqualTypeOf<string>();
      expectTypeOf([...elements]).toEqualTypeOf<Ride[]>();
      out.collect(ctx.window.end - ctx.window.start);
    },
  });

keyed
  .intervalJoin(tips)
  .between(-1000, 1000)
  .process({
    processElement(left, right, ctx, out) {
      out.collect(left.fare + right.tip + ctx.leftTimestamp);
    },
  });
// @ts-expect-error The keys of a join must be of one type.
keyed.intervalJoin(byNumber);

const windows = keyed.window(tumblingWindows('1h', { time: 'processing', offset: '15m' }));
expectTypeOf(windows.sum('fare')).toEqualTypeOf<DataStream<Ride>>();
// @ts-expect-error Text has no sum.
windows.sum('cell');

expectTypeOf(
  keyed.window(sessionWindows((ride) => ride.fare)).aggregate({
    createAccumulator: () => 0,
    add: (ride, total) => total + ride.fare,
    getResult: (total) => total.toFixed(2),
    merge: (a, b) => a + b,
  }),
).toEqualTypeOf<DataStream<string>>();

expectTypeOf(
  rides
    .join(allTips)
    .where((ride) => ride.cell)
    .equalTo((tip) => String(tip.tip))
    .window(tumblingWindows('1m'))
    .apply((ride, { tip }) => ride.fare + tip),
).toEqualTypeOf<DataStream<number>>();

// Small jobs for the tests of worker threads, chosen by `params.job`. Results are printed as JSON.
import { existsSync, writeFileSync } from 'node:fs';
import { isMainThread, threadId } from 'node:worker_threads';
import {
  defineJob,
  mapState,
  outputTag,
  slidingWindows,
  tumblingWindows,
  WatermarkStrategy,
} from 'tidemark';
import { fileSink, jsonLines } from 'tidemark/connectors';

const upTo = (count) => Array.from({ length: count }, (_, n) => n);
const show = (label, stream) => stream.map((value) => JSON.stringify(value)).print(label);

function sales(env, change = (sale) => sale) {
  const all = upTo(6000).map((n) =>
    change({ shop: `s${n % 7}`, id: n, time: n - ((n * 37) % 90), amount: (n % 11) - 3 }),
  );
  return env
    .fromIterable(all)
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness(20).withTimestampAssigner(({ time }) => time),
    );
}

const jobs = {
  /** One job with every kind of edge and window sum, some of which can be added up ahead and some not. */
  mixed(env) {
    const late = outputTag('late');
    const byShop = (stream) => stream.keyBy(({ shop }) => shop);
    const tumbling = byShop(sales(env))
      .window(tumblingWindows(500))
      .sideOutputLateData(late)
      .sum('amount');
    show('tumbling', tumbling);
    show('late', tumbling.getSideOutput(late));
    show(
      'sliding',
      byShop(sales(env))
        .window(slidingWindows(700, 300, { offset: 50 }))
        .sum('amount'),
    );
    const fractions = sales(env, (sale) => ({
      ...sale,
      amount: sale.id % 1000 === 700 ? 0.1 : sale.amount,
    }));
    show('fractions', byShop(fractions).window(tumblingWindows(2000)).sum('amount'));
    show(
      'by the field',
      sales(env)
        .keyBy(({ amount }) => amount > 2)
        .window(tumblingWindows(500))
        .sum('amount'),
    );
    show(
      'tuples',
      sales(env)
        .map(({ shop, amount }) => [shop, amount])
        .keyBy(([shop]) => shop)
        .window(tumblingWindows(500))
        .sum(1),
    );
    const factors = mapState('factors');
    const scaled = byShop(sales(env))
      .connect(env.fromIterable([3]).broadcast(factors), { waitFor: 'end' })
      .process({
        processBroadcastElement: (factor, ctx) => ctx.getBroadcastState(factors).set('all', factor),
        processElement({ shop, amount }, ctx, out) {
          ctx.metrics.counter('seen').inc();
          out.collect({ shop, amount: amount * ctx.getBroadcastState(factors).get('all') });
        },
      });
    show(
      'scaled',
      byShop(scaled)
        .sum('amount')
        .filter(({ amount }) => amount % 100 === 0),
    );
    const values = [
      -0,
      '\ud800',
      2n ** 70n,
      new Map([[1, new Date(5)]]),
      undefined,
      JSON.parse('{"__proto__":1}'),
    ];
    env
      .fromIterable(values)
      .rebalance()
      .map((value) => [value])
      .print('values');
    const endless = env.fromIterable(function* () {
      for (;;) yield 1;
    });
    show(
      'taken',
      endless
        .rebalance()
        .map((n) => n)
        .take(3),
    );
  },
  threads: (env) =>
    show(
      'thread',
      env
        .fromIterable(upTo(8))
        .rebalance()
        .map(() => threadId),
    ),
  quiet: (env) =>
    show(
      'echo',
      env
        .fromIterable(process.stdin)
        .map(String)
        .keyBy((text) => text)
        .reduce((_, text) => text),
    ),
  throws(env) {
    const explode = (n) => {
      throw Object.assign(new RangeError(`no ${n}`), { status: 418 });
    };
    env
      .fromIterable([7])
      .keyBy((n) => n)
      .process({ processElement: explode })
      .print();
  },
  instance: (env) =>
    env
      .fromIterable([1])
      .rebalance()
      .map(() => new URL('file:///'))
      .print(),
  differs: (env) =>
    (isMainThread ? env.fromIterable([1]) : env.fromIterable([1]).map(String)).print(),
  /** Its worker dies once, halfway, after a checkpoint. */
  dies(env, { dir, how }) {
    const source = {
      guarantee: 'exactly-once',
      async run(ctx) {
        for (let n = ctx.position ?? 0; n < 1000; n++) {
          ctx.position = n + 1;
          ctx.collect(n);
          if (n === 400) {
            await new Promise(
              (resolve) => (ctx.onCheckpoint(() => resolve), ctx.requestCheckpoint()),
            );
          } else if (n === 600 && !existsSync(`${dir}/died`)) {
            writeFileSync(`${dir}/died`, '');
            if (how === 'exit') process.exit(9);
            for (const hoard = []; ;) hoard.push(upTo(10_000));
          }
        }
      },
    };
    env
      .addSource(source)
      .keyBy((n) => n % 5)
      .sum()
      .addSink(fileSink(`${dir}/out`, { format: jsonLines() }));
  },
};

export default defineJob((env, params) => jobs[params.job](env, params));

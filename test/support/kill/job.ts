import { join } from 'node:path';
import {
  mapState,
  valueState,
  WatermarkStrategy,
  type Source,
  type StreamEnvironment,
} from 'tidemark';
import { fileSink, fileSource, jsonLines } from 'tidemark/connectors';
import { FILES, PERIOD, type Payment, type Rate } from './workload.ts';

const rates = mapState<string, number>('rates');
const balance = valueState<number>('balance');
const periods = mapState<number, Payment[]>('periods');

const never = new Int32Array(new SharedArrayBuffer(4));

/** Holds the job to 25 records a millisecond, so that it outlasts several kills on any machine. */
function pace(payment: Payment): Payment {
  if (payment.id % 25 === 0) Atomics.wait(never, 0, 0, 1);
  return payment;
}

/**
 * Writes each account's running balance and, from timers, its total for each period at broadcast
 * rates. `dir` holds a workload; any other source of the same payments will do, if it keeps those
 * of one file in one split and in order.
 */
export function buildKillJob(
  env: StreamEnvironment,
  dir: string,
  payments: Source<Payment> = fileSource(
    FILES.map((name) => join(dir, name)),
    { format: jsonLines<Payment>() },
  ),
): void {
  const watermarks = WatermarkStrategy.forMonotonousTimestamps<Payment>().withTimestampAssigner(
    (payment) => payment.time,
  );
  const rateUpdates = env
    .addSource(fileSource(join(dir, 'rates.jsonl'), { format: jsonLines<Rate>() }))
    .uid('rates');
  const lines = env
    .addSource(payments, { watermarks })
    .uid('payments')
    .map(pace)
    .keyBy((payment) => payment.account)
    .connect(rateUpdates.broadcast(rates))
    .process<string>({
      processBroadcastElement({ currency, rate }, ctx) {
        ctx.getBroadcastState(rates).set(currency, rate);
      },
      processElement(payment, ctx, out) {
        const { id, account, amount, time } = payment;
        const sum = (ctx.getState(balance).value() ?? 0) + amount;
        ctx.getState(balance).update(sum);
        out.collect(`payment ${id} ${account} ${sum}`);
        const end = time - (time % PERIOD) + PERIOD - 1;
        ctx.getState(periods).set(end, [...(ctx.getState(periods).get(end) ?? []), payment]);
        ctx.timerService.registerEventTimeTimer(end);
      },
      // The rates have no watermarks, so no timer fires before they have all arrived.
      onTimer(end, ctx, out) {
        let total = 0;
        for (const { amount, currency } of ctx.getState(periods).get(end)!) {
          total += amount * ctx.getBroadcastState(rates).get(currency)!;
        }
        out.collect(`period ${end} ${ctx.currentKey} ${total}`);
        ctx.getState(periods).delete(end);
      },
    })
    .uid('accounts');
  // The same lines twice: in files that end at each checkpoint, and in files that span several.
  lines.addSink(fileSink(join(dir, 'out', 'short'))).uid('short');
  lines
    .addSink(fileSink(join(dir, 'out', 'long'), { rollBytes: 40_000, rollInterval: '150ms' }))
    .uid('long');
}

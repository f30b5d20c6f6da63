/** A job with trouble in it: after 12 s the archive slows down, and after 18 s refunds fall silent. */
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { StreamEnvironment, tumblingWindows, WatermarkStrategy } from 'tidemark';

const began = Date.now();
const age = () => (Date.now() - began) / 1000;

/** About `perSecond` sales a second, and silence from `until` seconds on. */
async function* sales(perSecond, until = Infinity) {
  for (let n = 0; age() < until; await setTimeout(50)) {
    const due = (perSecond / 20) * (1 + Math.sin(age() / 2) / 4);
    for (let i = 0; i < due; i++, n++)
      yield { shop: n % 4000, cents: n % 997 === 500 ? -1 : 1250, at: Date.now() };
  }
  await new Promise(() => {});
}

export const dir = mkdtempSync(join(tmpdir(), 'tidemark-demo-'));
export const env = new StreamEnvironment({
  checkpoints: { dir, interval: '800ms' },
  logger: false,
});
const watermarks = WatermarkStrategy.forBoundedOutOfOrderness('1s').withTimestampAssigner(
  (sale) => sale.at,
);
const orders = env
  .fromIterable(() => sales(3000), { watermarks })
  .name('orders')
  .validate((sale) => sale.cents > 0, { onBadRecord: 'skip' })
  .name('check amounts');
const refunds = env.fromIterable(() => sales(200, 18), { watermarks }).name('refunds');
orders
  .union(refunds)
  .keyBy((sale) => sale.shop)
  .window(tumblingWindows('2s'))
  .sum('cents')
  .name('revenue by shop')
  .uid('revenue')
  .addSink(() => {})
  .name('revenue table');
let archived = 0;
orders
  .addSink(() => (age() > 12 && ++archived % 20 === 0 ? setTimeout(14) : undefined))
  .name('archive');

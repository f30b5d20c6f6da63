import { StreamEnvironment, WatermarkStrategy } from 'tidemark';
import { seededIntegers } from '../random.ts';
import { detectFraud, type Payment, type RuleChange } from './job.ts';

const MINUTE = 60_000;

/** Three hours of small payments by 20 accounts, and a spree of 600.00 on another at each half past. */
function* madeUpPayments(): Generator<Payment> {
  const random = seededIntegers(3);
  for (let minute = 0; minute < 180; minute++) {
    const time = minute * MINUTE;
    yield { account: `account-${random(20)}`, time, cents: 100 + random(4000) };
    if (minute % 60 >= 30 && minute % 60 < 33)
      yield { account: 'stolen-card', time, cents: 20_000 };
  }
}

const changes: RuleChange[] = [
  { rule: 'spree', time: 0, limit: { cents: 50_000, minutes: 10 } },
  { rule: 'spree', time: 60 * MINUTE, limit: { cents: 30_000, minutes: 10 } },
  { rule: 'spree', time: 120 * MINUTE },
];

const money = (cents: number) => (cents / 100).toFixed(2);

const env = new StreamEnvironment({ parallelism: 2 });
// Payments wait for the rules' watermark. A live source of rules that is often silent needs withIdleness.
const watermarks = WatermarkStrategy.forMonotonousTimestamps<{
  time: number;
}>().withTimestampAssigner(({ time }) => time);
detectFraud(
  env.fromIterable(madeUpPayments, { watermarks }),
  env.fromIterable(changes, { watermarks }),
)
  .map(
    ({ time, account, spent, rule }) =>
      `minute ${time / MINUTE}: ${account} spent ${money(spent)} (${rule})`,
  )
  .print();

console.error('The payments and rules are made up.');
for (const { rule, time, limit } of changes) {
  const text = limit ? `allows ${money(limit.cents)} in ${limit.minutes} minutes` : 'is withdrawn';
  console.error(`From minute ${time / MINUTE}, "${rule}" ${text}.`);
}
await env.execute();

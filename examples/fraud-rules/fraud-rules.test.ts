import {
  collectSink,
  explore,
  TestEnvironment,
  testSource,
  timestamped,
  watermark,
} from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { outputOf, startScript } from '../../test/support/index.ts';
import { detectFraud, type Alert, type Limit, type Payment, type RuleChange } from './job.ts';

const MINUTE = 60_000;

async function startJob(parallelism: number) {
  const env = new TestEnvironment({ parallelism });
  const [payments, changes] = [testSource<Payment>(), testSource<RuleChange>()];
  const alerts = collectSink<Alert>();
  detectFraud(env.addSource(payments), env.addSource(changes)).addSink(alerts);
  return {
    job: await env.start(),
    pay: (minute: number, account: string, cents: number) =>
      payments.emit({ account, time: minute * MINUTE, cents }, minute * MINUTE),
    change: (minute: number, limit?: Limit) =>
      changes.emit({ rule: 'spree', time: minute * MINUTE, limit }, minute * MINUTE),
    reach: async (minute: number) => {
      await payments.watermark(minute * MINUTE);
      await changes.watermark(minute * MINUTE);
    },
    seen: () => alerts.values.map(({ time, account, spent }) => [time / MINUTE, account, spent]),
  };
}

test.each([1, 3])(
  'a payment meets the rules of its own time, at parallelism %i',
  async (parallelism) => {
    const { job, pay, change, reach, seen } = await startJob(parallelism);
    await pay(1, 'a', 80);
    await pay(2, 'b', 80);
    await pay(3, 'a', 80);
    // It arrives after the payments, and still applies from minute 3.
    await change(3, { cents: 100, minutes: 10 });
    await reach(3);
    expect(seen()).toEqual([[3, 'a', 160]]);

    // This arrives early, and leaves the payments before minute 20 to the old rule.
    await change(20);
    await job.checkpoint();
    await job.crash();
    await pay(11, 'a', 30); // The payment of minute 1 has just left the span.
    await pay(20, 'a', 500);
    await reach(20);
    expect(seen().slice(1)).toEqual([[11, 'a', 110]]);
    await job.cancel();
  },
);

test('a new rule sees the last hour, and one that asks for more is skipped', async () => {
  const { job, pay, change, reach, seen } = await startJob(1);
  await pay(0, 'a', 1);
  await pay(2, 'a', 100);
  await change(60, { cents: 100, minutes: 60 });
  await change(61, { cents: 9999, minutes: 61 });
  await pay(61, 'a', 10);
  await reach(61);
  expect(seen()).toEqual([[61, 'a', 110]]);
  await job.cancel();
});

test('the alerts are the same whichever stream is ahead', async () => {
  const at = <T extends { time: number }>(record: T) => timestamped(record, record.time);
  const pay = (minute: number) => at({ account: 'a', time: minute * MINUTE, cents: 80 });
  await explore({
    inputs: {
      payments: [pay(1), pay(2), watermark(2 * MINUTE), pay(4), pay(3), pay(5)],
      changes: [
        at({ rule: 'spree', time: 3 * MINUTE, limit: { cents: 100, minutes: 10 } }),
        watermark(3 * MINUTE),
        at({ rule: 'spree', time: 5 * MINUTE }),
      ],
    },
    job: ({ payments, changes }) => detectFraud(payments, changes),
    check: (alerts) => expect(alerts.map(({ spent }) => spent)).toEqual([240, 320]),
    leaks: 'state', // The timers must clear each account's history in the end.
    runs: 50,
    seed: 1,
  });
});

test('the program judges the same spree by three successive rules', async () => {
  expect((await outputOf(startScript('examples/fraud-rules/main.ts'))).split('\n')).toEqual([
    'minute 32: stolen-card spent 600.00 (spree)',
    'minute 91: stolen-card spent 400.00 (spree)',
    'minute 92: stolen-card spent 600.00 (spree)',
    '',
  ]);
});

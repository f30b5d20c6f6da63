/** Word count and fraud rules as the examples have them, and session windows, side by side. */
import { defineJob, sessionWindows } from 'tidemark';
import { fileSink, fileSource, jsonLines } from 'tidemark/connectors';
import { detectFraud, type RuleChange } from '../../../../../examples/fraud-rules/job.ts';
import { seededIntegers } from '../../../../../examples/random.ts';
import { countWords } from '../../../../../examples/word-count/job.ts';
import { byTime } from './gates.ts';

const MINUTE = 60_000;

const changes: RuleChange[] = [
  { rule: 'spree', time: 0, limit: { cents: 9000, minutes: 10 } },
  { rule: 'slow', time: 30 * MINUTE, limit: { cents: 30_000, minutes: 60 } },
  { rule: 'spree', time: 60 * MINUTE, limit: { cents: 7000, minutes: 5 } },
  { rule: 'spree', time: 120 * MINUTE },
];

function* madeUpPayments() {
  const random = seededIntegers(3);
  for (let second = 0; second < 10_000; second++) {
    yield { account: `account-${random(200)}`, time: second * 1000, cents: 100 + random(4000) };
  }
}

export default defineJob((env, { text = '' }) => {
  const into = (name: string) => fileSink(`out/${name}`, { format: jsonLines() });
  countWords(env.addSource(fileSource(text)).name('text'))
    .name('count words')
    .addSink(into('words'));

  const payments = env.fromIterable(madeUpPayments, { watermarks: byTime() }).name('payments');
  detectFraud(payments, env.fromIterable(changes, { watermarks: byTime() })).addSink(
    into('alerts'),
  );

  payments
    .keyBy(({ account }) => account)
    .window(sessionWindows('3m'))
    .process({
      process(account, { window }, visits, out) {
        out.collect({ account, ...window, visits: [...visits].length });
      },
    })
    .name('sessions')
    .addSink(into('sessions'));
});

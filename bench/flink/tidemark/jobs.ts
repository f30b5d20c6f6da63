/** The jobs by name, and those that are not Nexmark's. Jobs.java has their twins. */
import { defineJob, mapState, valueState, type DataStream, type StreamEnvironment } from 'tidemark';
import type { Request } from '../protocol.ts';
import { countWords } from './count-words.ts';
import { mix, text } from './hash.ts';
import { event, line, RULES, type Event, type Rule } from './input.ts';
import { bids, q0, q1, q2, q3, q5, q7, q8, q11 } from './nexmark.ts';
import { Run } from './run.ts';

type Query = (events: DataStream<Event>, run: Run, env: StreamEnvironment) => void;

const UNTIMED: Record<string, Query> = { rules, latency, q0, q1, q2, q3 };
const TIMED: Record<string, Query> = { q5, q7, q8, q11 };

export default defineJob(
  (env, params) => {
    const request = JSON.parse(params.request!) as Request;
    const { job } = request;
    const run = new Run(request);
    if (job === 'words') return words(env.addSource(run.generator(line, false)), run);
    const query = TIMED[job] ?? UNTIMED[job];
    if (!query) throw new Error(`There is no job ${job}.`);
    return query(env.addSource(run.generator(event, job in TIMED)), run, env);
  },
  { restart: { strategy: 'none' } },
);

function words(lines: DataStream<string>, run: Run): void {
  countWords(lines).addSink(run.digest((w) => mix(text(w.word), w.count)));
}

/** Tries every broadcast rule on every bid, and numbers each bidder's alerts. */
function rules(events: DataStream<Event>, run: Run, env: StreamEnvironment): void {
  const known = mapState<number, Rule>('rules');
  const alerts = valueState<number>('alerts');
  bids(events)
    .map(({ bidder, channel, price }) => ({ bidder, channel, price }))
    .keyBy((b) => b.bidder)
    .connect(env.fromIterable(RULES).broadcast(known), { waitFor: 'end' })
    .process<{ bidder: number; nth: number }>({
      processBroadcastElement(rule, ctx) {
        ctx.getBroadcastState(known).set(rule.id, rule);
      },
      processElement({ bidder, channel, price }, ctx, out) {
        for (const rule of ctx.getBroadcastState(known).values()) {
          if (price < rule.least || price > rule.most || rule.channel !== channel) continue;
          const state = ctx.getState(alerts);
          const nth = (state.value() ?? 0) + 1;
          state.update(nth);
          out.collect({ bidder, nth });
        }
      },
    })
    .addSink(run.digest((alert) => mix(alert.bidder, alert.nth)));
}

/** The running count of each bidder's bids: one result for each, whose delay can be measured. */
function latency(events: DataStream<Event>, run: Run): void {
  bids(events)
    .map(({ bidder, time }) => ({ bidder, count: 1, time }))
    .keyBy((b) => b.bidder)
    .reduce((a, b) => ({ bidder: a.bidder, count: a.count + b.count, time: b.time }))
    .addSink(
      run.digest((total) => {
        run.probe(total.time);
        return mix(total.bidder, total.count);
      }),
    );
}

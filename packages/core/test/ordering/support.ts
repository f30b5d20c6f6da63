import { mapState } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';

export const rules = mapState<string, unknown>('rules');

/** Emits `event:rule`, with the latest rule. An event `a1` has the key `a`. */
export const applyRule = {
  processBroadcastElement: (rule, ctx) => void ctx.getBroadcastState(rules).set('rule', rule),
  processElement: (event, ctx, out) =>
    out.collect(`${event}:${ctx.getBroadcastState(rules).get('rule')}`),
  onTimer: (time, ctx, out) => out.collect(`timer ${time}`),
};

export async function ruleJob(options, { fn = applyRule, keyed = true, ...settings } = {}) {
  const env = new TestEnvironment(settings);
  const [events, updates, out] = [testSource(), testSource(), collectSink()];
  const main = env.addSource(events).name('events');
  (keyed ? main.keyBy((event) => event[0]) : main.rebalance())
    .connect(env.addSource(updates).name('rules').broadcast(rules), options)
    .process(fn)
    .addSink(out);
  const job = await env.start();
  return { env, job, events, updates, out, warnings: warningsOf(job) };
}

export function warningsOf(job) {
  const warnings = [];
  job.events.subscribe((event) => event.type === 'warning' && warnings.push(event));
  return warnings;
}

/** An endless source of `a0`, `a1` and so on, with rising event time, that counts what it emits. */
export function endless() {
  const source = {
    guarantee: 'exactly-once',
    emitted: 0,
    async run(ctx) {
      for (let n = 0; !ctx.signal.aborted; n++) {
        const more = ctx.collectWithTimestamp(`a${source.emitted++}`, n);
        ctx.emitWatermark(n);
        if (!more) await ctx.ready();
      }
    },
  };
  return source;
}

import { listState, mapState, type DataStream } from 'tidemark';

export interface Payment {
  readonly account: string;
  readonly time: number;
  readonly cents: number;
}

/** An account may spend at most `cents` in any `minutes`. */
export interface Limit {
  readonly cents: number;
  readonly minutes: number;
}

/** From `time` on, the named rule has this limit. Without one, it is withdrawn. */
export interface RuleChange {
  readonly rule: string;
  readonly time: number;
  readonly limit?: Limit;
}

export interface Alert {
  readonly rule: string;
  readonly account: string;
  readonly time: number;
  /** What the account has spent in the rule's span, in cents. */
  readonly spent: number;
}

const MINUTE = 60_000;
/** Payments are kept this long whatever the rules, so that a new rule can look back at once. */
const HISTORY = 60 * MINUTE;

const limits = mapState<string, Limit>('limits');
const recent = listState<Payment>('recent');

const fitsHistory = ({ limit }: RuleChange) =>
  !limit || (limit.minutes > 0 && limit.minutes * MINUTE <= HISTORY);

/**
 * Judges each payment by the rules in force at its event time, whichever stream is ahead. A rule that
 * would look back more than an hour is skipped with a warning.
 */
export function detectFraud(
  payments: DataStream<Payment>,
  changes: DataStream<RuleChange>,
): DataStream<Alert> {
  const rules = changes
    .validate(fitsHistory, { onBadRecord: 'skip' })
    .name('rules span 60 minutes at most');
  return payments
    .keyBy((payment) => payment.account)
    .connect(rules.broadcast(limits), { order: 'event-time' })
    .process<Alert>({
      processBroadcastElement({ rule, limit }, ctx) {
        if (limit) ctx.getBroadcastState(limits).set(rule, limit);
        else ctx.getBroadcastState(limits).delete(rule);
      },

      processElement(payment, ctx, out) {
        const { account, time } = payment;
        ctx.getState(recent).add(payment);
        ctx.timerService.registerEventTimeTimer(time + HISTORY);
        for (const [rule, { cents, minutes }] of ctx.getBroadcastState(limits)) {
          let spent = 0;
          for (const other of ctx.getState(recent).get())
            if (other.time > time - minutes * MINUTE && other.time <= time) spent += other.cents;
          if (spent > cents) out.collect({ rule, account, time, spent });
        }
      },

      onTimer(now, ctx) {
        const history = ctx.getState(recent);
        history.update(history.get().filter(({ time }) => time > now - HISTORY));
      },
    })
    .name('apply rules');
}

/** Jobs with one bug each, and the same jobs corrected. */
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { mapState, valueState } from 'tidemark';
import { explore, timestamped } from 'tidemark/testkit';

const rules = mapState<string, number>('rules');
const count = valueState<number>('count');
const deadline = valueState<number>('deadline');
const users = fc.array(fc.constantFrom('ann', 'bob', 'cy'));

interface Variant {
  readonly fixed: boolean;
  readonly seed: number;
}

export const planted = {
  'an event overtakes its rule': ({ fixed, ...options }: Variant) =>
    explore({
      ...options,
      inputs: {
        limits: fc.array(fc.nat(100)),
        payments: fc.array(fc.record({ account: fc.nat(3), amount: fc.nat(200) })),
      },
      job: ({ limits, payments }) =>
        payments
          .keyBy((payment) => payment.account)
          .connect(limits.broadcast(rules), fixed ? { waitFor: 'end' } : {})
          .process<number>({
            processBroadcastElement: (limit, ctx) =>
              void ctx.getBroadcastState(rules).set('limit', limit),
            processElement({ amount }, ctx, out) {
              if (amount > (ctx.getBroadcastState(rules).get('limit') ?? Infinity))
                out.collect(amount);
            },
          }),
    }),

  'a count in a closure is lost in a crash': ({ fixed, ...options }: Variant) =>
    explore({
      ...options,
      inputs: { users },
      job({ users }) {
        const counts = new Map<string, number>();
        return users
          .keyBy((user) => user)
          .process<string>({
            processElement(user, ctx, out) {
              const next = ((fixed ? ctx.getState(count).value() : counts.get(user)) ?? 0) + 1;
              ctx.getState(count).update(next);
              counts.set(user, next);
              out.collect(`${user} ${next}`);
            },
          });
      },
    }),

  'a result depends on parallelism': ({ fixed, ...options }: Variant) =>
    explore({
      ...options,
      inputs: { edits: fc.array(fc.record({ page: fc.nat(1), text: fc.nat(9) })) },
      // Dealt out to several subtasks, the edits of one page can overtake each other.
      job: ({ edits }) =>
        (fixed ? edits : edits.rebalance())
          .map(({ page, text }) => ({ page, text: String(text) }))
          .keyBy(({ page }) => page)
          .reduce((a, b) => ({ page: a.page, text: a.text + b.text })),
    }),

  'a result depends on the order of completions': ({ fixed, ...options }: Variant) =>
    explore({
      ...options,
      inputs: { users },
      job: ({ users }) =>
        users
          .mapAsync(async (user) => user.toUpperCase(), { ordered: fixed })
          .scan((all, user) => all + user, ''),
    }),

  'a timer is never deleted': ({ fixed, ...options }: Variant) =>
    explore({
      ...options,
      inputs: {
        events: fc
          .array(fc.record({ order: fc.nat(2), paid: fc.boolean() }))
          .map((events) => events.map((event, time) => timestamped(event, time))),
      },
      job: ({ events }) =>
        events
          .keyBy((event) => event.order)
          .process<string>({
            processElement({ paid }, ctx) {
              const state = ctx.getState(deadline);
              const due = state.value();
              if (paid && due !== undefined) {
                if (fixed) ctx.timerService.deleteEventTimeTimer(due);
                state.clear();
              } else if (!paid && due === undefined) {
                state.update(ctx.timestamp! + 1000);
                ctx.timerService.registerEventTimeTimer(ctx.timestamp! + 1000);
              }
            },
            onTimer(_, ctx, out) {
              ctx.getState(deadline).clear();
              out.collect(`${ctx.currentKey} is unpaid`);
            },
          }),
    }),
};

/** A counter that starts at 1, and ignores increments while it equals 10. */
export function stuckCounter(seed: number) {
  return explore({
    seed,
    inputs: { increments: fc.array(fc.integer({ min: 1, max: 20 })) },
    job: ({ increments }) => increments.scan((total, by) => (total === 10 ? total : total + by), 1),
    check(totals, { increments }) {
      assert.equal(
        totals.at(-1) ?? 1,
        increments.reduce((a, b) => a + b, 1),
      );
    },
  });
}

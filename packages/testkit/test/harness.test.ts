import { listState, mapState, outputTag, valueState } from 'tidemark';
import type { KeyedBroadcastProcessFunction, KeyedProcessFunction } from 'tidemark';
import {
  broadcastProcessHarness,
  coProcessHarness,
  keyedBroadcastProcessHarness,
  keyedCoProcessHarness,
  keyedProcessHarness,
  processHarness,
} from 'tidemark/testkit';
import { expect, expectTypeOf, test } from 'vitest';

type Payment = { account: string; amount: number };
const limits = mapState<string, number>('limits');
const total = valueState<number>('total');
const code = (expected: string) => expect.objectContaining({ code: expected });
const self = { keyBy: (key: string) => key };

const overLimit: KeyedBroadcastProcessFunction<string, Payment, number, string> = {
  processBroadcastElement: (limit, ctx) => void ctx.getBroadcastState(limits).set('all', limit),
  processElement({ account, amount }, ctx, out) {
    const sum = (ctx.getState(total).value() ?? 0) + amount;
    ctx.getState(total).update(sum);
    if (sum > (ctx.getBroadcastState(limits).get('all') ?? Infinity)) out.collect(account);
  },
};
const limitHarness = () =>
  keyedBroadcastProcessHarness(overLimit, { keyBy: (p) => p.account, broadcast: limits });

const reminders: KeyedProcessFunction<string, string, string> = {
  processElement(_, { timerService, timestamp, currentProcessingTime }) {
    timerService.registerEventTimeTimer(timestamp! + 10);
    timerService.registerProcessingTimeTimer(currentProcessingTime + 1000);
  },
  onTimer: (time, ctx, out) =>
    out.collect(`${ctx.currentKey} ${ctx.timeDomain} ${time} at ${ctx.currentProcessingTime}`),
};

test('a broadcast rule applies from the moment it arrives', () => {
  const harness = limitHarness();
  harness.processElement({ account: 'a', amount: 150 });
  harness.processBroadcastElement(100);
  harness.processElement({ account: 'b', amount: 150 }, 7);
  expect(harness.records).toEqual([{ value: 'b', timestamp: 7 }]);
});

test('keyed and broadcast state can be seeded and read, with inferred types', () => {
  const harness = limitHarness();
  harness.broadcastState(limits).set('all', 100);
  harness.state('a', total).update(99);
  harness.processElement({ account: 'a', amount: 2 });
  harness.processElement({ account: 'b', amount: 2 });
  expect(harness.takeValues()).toEqual(['a']);
  expect(harness.values).toEqual([]);
  expect(harness.keys.map((key) => harness.state(key, total).value())).toEqual([101, 2]);
  expect(() => harness.broadcastState(mapState('other'))).toThrow(code('UNKNOWN_BROADCAST_STATE'));
  expectTypeOf(harness.values).toEqualTypeOf<string[]>();
  expectTypeOf(harness.state('a', total).value()).toEqualTypeOf<number | undefined>();
  expectTypeOf<Parameters<typeof harness.processElement>[0]>().toEqualTypeOf<Payment>();
});

test('timers are listed, fire in their own time, and survive a restore', () => {
  const harness = keyedProcessHarness(reminders, self);
  harness.processElement('a', 5);
  harness.advance(400);
  harness.processElement('b', 1);
  const pending = [
    { key: 'b', time: 11, timeDomain: 'event' },
    { key: 'a', time: 15, timeDomain: 'event' },
    { key: 'a', time: 1000, timeDomain: 'processing' },
    { key: 'b', time: 1400, timeDomain: 'processing' },
  ];
  expect(harness.timers).toEqual(pending);
  harness.watermark(11);
  expect(harness.values).toEqual(['b event 11 at 400']);

  const next = keyedProcessHarness(reminders, self);
  next.restore(harness.snapshot());
  expect([next.timers, next.currentWatermark]).toEqual([pending.slice(1), 11]);
  next.advance('1d');
  next.end();
  expect(next.values).toEqual([
    'a processing 1000 at 1000',
    'b processing 1400 at 1400',
    'a event 15 at 86400400',
  ]);
  expect(next.keys).toEqual([]);
  expect(() => next.processElement('a', 1)).toThrow(code('HARNESS_NOT_RUNNING'));
});

test('seeded state expires by the harness clock, and maps can be walked', () => {
  const seen = mapState<string, number>('seen', { ttl: '1s' });
  const harness = keyedProcessHarness(reminders, self);
  const state = harness.state('a', seen).set('x', 1).set('y', 2);
  expect([Object.fromEntries(state), state.size]).toEqual([{ x: 1, y: 2 }, 2]);
  harness.advance('1s');
  expect([...state]).toEqual([]);
});

test('a restore keeps operator state and loses fields; side outputs are kept', () => {
  const stored = listState<number>('stored');
  const odd = outputTag<number>('odd');
  let closed = 0;
  const harness = processHarness<number, number[]>(() => {
    let calls = 0;
    return {
      processElement(value, ctx, out) {
        ctx.getOperatorState(stored).add(value);
        if (value % 2) ctx.output(odd, value);
        out.collect([++calls, ctx.getOperatorState(stored).get().length]);
      },
      close() {
        closed++;
      },
    };
  });
  harness.operatorState(stored).add(0);
  harness.processElement(1);
  harness.restore(harness.snapshot());
  harness.processElement(2);
  expect(harness.values.join(' ')).toBe('1,2 1,3');
  expect([harness.sideOutput(odd), closed]).toEqual([[1], 1]);
});

test('two inputs share keyed state, and the lower watermark counts, also after a restore', () => {
  const harness = keyedCoProcessHarness<string, string, Payment, number>(
    {
      processElement1: (_, ctx) => ctx.timerService.registerEventTimeTimer(10),
      processElement2: ({ amount }, ctx) => ctx.getState(total).update(amount),
      onTimer: (_, ctx, out) => out.collect(ctx.getState(total).value()!),
    },
    { keyBy: [(account) => account, (payment) => payment.account] },
  );
  harness.processElement1('a');
  harness.processElement2({ account: 'a', amount: 3 });
  harness.watermark(20, 1);
  harness.restore(harness.snapshot());
  expect(harness.values).toEqual([]);
  harness.watermark(10, 2);
  expect(harness.values).toEqual([3]);
});

test('the unkeyed two-input functions', () => {
  const co = coProcessHarness<number, string, string>({
    processElement1: (value, _, out) => out.collect(`first ${value}`),
    processElement2: (value, _, out) => out.collect(`second ${value}`),
  });
  co.processElement2('x');
  co.processElement1(1);
  expect(co.values).toEqual(['second x', 'first 1']);

  const scaled = broadcastProcessHarness<number, number, number>(
    {
      processBroadcastElement: (by, ctx) => void ctx.getBroadcastState(limits).set('by', by),
      processElement: (n, ctx, out) => out.collect(n * ctx.getBroadcastState(limits).get('by')!),
    },
    { broadcast: [limits] },
  );
  scaled.processBroadcastElement(3);
  scaled.restore(scaled.snapshot());
  scaled.processElement(2);
  expect(scaled.values).toEqual([6]);
});

test('an async open must be awaited', async () => {
  const harness = processHarness<number, number>({
    open: async () => {},
    processElement: (value, _, out) => out.collect(value),
  });
  expect(() => harness.processElement(1)).toThrow(/Await harness.open\(\)/);
  await harness.open();
  harness.processElement(2);
  expect(harness.values).toEqual([2]);
});

test('a failure is thrown by its step and by every later one', () => {
  const onTimer = () => {
    throw new Error('boom');
  };
  const harness = keyedProcessHarness({ ...reminders, onTimer }, self);
  harness.processElement('a', 0);
  expect(() => harness.advance('1s')).toThrow(/harness.test.ts.*timer for 1000 with key 'a': boom/);
  expect(() => harness.watermark(1)).toThrow('boom');
});

test('timers that re-arm for ever are an error at the end of input', () => {
  const harness = keyedProcessHarness(
    { ...reminders, onTimer: (time, ctx) => ctx.timerService.registerEventTimeTimer(time + 1) },
    self,
  );
  harness.processElement('a', 0);
  expect(() => harness.end()).toThrow(code('ENDLESS_TIMERS'));
});

test('bad arguments are refused', () => {
  const harness = keyedProcessHarness(reminders, self);
  expect(() => harness.watermark(NaN)).toThrow(/watermark must be a number/);
  expect(() => harness.watermark(1, 2)).toThrow(/must be 1,/);
  expect(() => harness.restore(limitHarness().snapshot())).toThrow(/of the same kind/);
});

import fc from 'fast-check';
import { outputTag, type TimeDomain, type TimerService } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test, vi } from 'vitest';
import { byKey, startKeyed } from './support/keyed-job.ts';

interface Order {
  key: string;
  domain: TimeDomain;
  time: number;
  remove?: boolean;
}

function apply({ domain, time, remove }: Order, timers: TimerService) {
  const name = domain === 'event' ? 'EventTimeTimer' : 'ProcessingTimeTimer';
  timers[`${remove ? 'delete' : 'register'}${name}`](time);
}

const startTimers = (parallelism = 1) =>
  startKeyed<Order, Order>(
    {
      processElement: (order, ctx) => apply(order, ctx.timerService),
      onTimer: (time, ctx, out) =>
        out.collect({ key: ctx.currentKey, domain: ctx.timeDomain, time }),
    },
    { parallelism },
  );

test('timers of both domains fire as a sorted list of them would, through crashes', async () => {
  const order = fc.record({
    key: fc.constantFrom('a', 'a', 'a', 'b', 'c'),
    domain: fc.constantFrom<TimeDomain>('event', 'event', 'processing'),
    time: fc.nat(24),
    remove: fc.constantFrom(false, false, false, true),
  });
  const step = fc.oneof(
    { arbitrary: order, weight: 12 },
    fc.record({ watermark: fc.nat(20) }),
    fc.record({ wait: fc.nat(6) }),
    fc.constant('crash' as const),
  );
  const steps = fc.array(step, { minLength: 20, maxLength: 80, size: 'max' });
  const property = fc.asyncProperty(
    steps,
    fc.integer({ min: 1, max: 4 }),
    async (script, parallelism) => {
      const { env, input, out, job } = await startTimers(parallelism);
      let pending: Order[] = [];
      let watermark = -Infinity;
      const fired: Order[] = [];
      const fire = (domain: TimeDomain, upTo: number) => {
        const due = pending.filter((timer) => timer.domain === domain && timer.time <= upTo);
        pending = pending.filter((timer) => !due.includes(timer));
        fired.push(...due.sort((a, b) => a.time - b.time));
      };
      for (const next of script) {
        if (next === 'crash') {
          await job.checkpoint();
          await job.crash();
        } else if ('watermark' in next) {
          await input.watermark(next.watermark);
          if (next.watermark > watermark) fire('event', (watermark = next.watermark));
        } else if ('wait' in next) await env.clock.advance(next.wait);
        else {
          await input.emit(next);
          const { key, domain, time } = next;
          const same = (t: Order) => t.key === key && t.domain === domain && t.time === time;
          if (next.remove) pending = pending.filter((timer) => !same(timer));
          else if (!pending.some(same)) pending.push({ key, domain, time });
        }
        fire('processing', env.clock.now());
        expect(out.values).toHaveLength(fired.length);
      }
      await input.end();
      fire('event', Infinity);
      // One subtask also keeps the order across keys, with ties in order of registration.
      if (parallelism === 1) expect(out.values).toEqual(fired);
      expect(byKey(out.values)).toEqual(byKey(fired));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test('ties fire in the same order after a restore', async () => {
  const { input, out, job } = await startTimers();
  const keys = 'qwertyuiop'.split('');
  for (const key of keys) await input.emit({ key, domain: 'event', time: 5 });
  await job.checkpoint();
  await job.crash();
  await input.emit({ key: 'last', domain: 'event', time: 5 });
  await input.watermark(5);
  expect(out.values.map(({ key }) => key)).toEqual([...keys, 'last']);
  await job.cancel();
});

test('timers outlive the deletion of many others', async () => {
  const { input, out } = await startKeyed<{ key: string }, number>({
    processElement(_, { timerService }) {
      for (let time = 500; time > 0; time--) timerService.registerEventTimeTimer(time);
      for (let time = 1; time <= 500; time++)
        if (time % 100) timerService.deleteEventTimeTimer(time);
    },
    onTimer: (time, _, out) => out.collect(time),
  });
  await input.emit({ key: 'a' });
  await input.end();
  expect(out.values).toEqual([100, 200, 300, 400, 500]);
});

test('onTimer sees the incoming watermark, and timers that it sets fire before that goes on', async () => {
  const env = new TestEnvironment();
  const input = testSource<string>();
  const seen: unknown[] = [];
  let repeated = false;
  env
    .addSource(input)
    .keyBy((key) => key)
    .process<number[]>({
      processElement: (_, ctx) => ctx.timerService.registerEventTimeTimer(10),
      onTimer(time, ctx, out) {
        out.collect([time, ctx.currentWatermark]);
        if (time === 10) ctx.timerService.registerEventTimeTimer(repeated ? 20 : 10);
        repeated = true;
      },
    })
    .process({ processElement: (pair, ctx, out) => out.collect([...pair, ctx.currentWatermark]) })
    .addSink((row) => void seen.push(row));
  const job = await env.start();
  await input.emit('a');
  await input.watermark(30);
  expect(seen).toEqual([10, 10, 20].map((time) => [time, 30, -Infinity]));
  await job.cancel();
});

test('a processing-time timer fires at its time, and only its side output has a timestamp', async () => {
  const env = new TestEnvironment();
  const [input, main, side] = [testSource<Order>(), collectSink(), collectSink()];
  const tag = outputTag<number>('side');
  const fired = env
    .addSource(input)
    .keyBy((order) => order.key)
    .process({
      processElement: (order, ctx) => apply(order, ctx.timerService),
      onTimer(_, ctx, out) {
        out.collect(ctx.timeDomain);
        ctx.output(tag, ctx.timestamp);
      },
    });
  fired.addSink(main);
  fired.getSideOutput(tag).addSink(side);
  await env.start();
  await input.emit({ key: 'a', domain: 'processing', time: 5000 }, 1);
  await input.emit({ key: 'a', domain: 'event', time: 7 }, 1);
  await env.clock.advance(4999);
  expect(main.values).toEqual([]);
  await env.clock.advance(1);
  await input.end();
  expect(main.records).toEqual([
    { value: 'processing', timestamp: undefined },
    { value: 'event', timestamp: 7 },
  ]);
  expect(side.records).toEqual([5000, 7].map((time) => ({ value: time, timestamp: time })));
});

test('a processing-time timer that is overdue at a restore fires at once', async () => {
  const { env, input, out, job } = await startTimers();
  await input.emit({ key: 'a', domain: 'processing', time: 10 });
  await job.checkpoint();
  await env.clock.advance(50);
  await job.crash();
  expect(out.values).toEqual([{ key: 'a', domain: 'processing', time: 10 }]);
  await job.cancel();
});

test('timers set in the past from onTimer leave no extra wake-ups behind', async () => {
  const { env, input, job } = await startKeyed({
    processElement: (_, ctx) => ctx.timerService.registerProcessingTimeTimer(10),
    onTimer(time, { timerService }) {
      if (time === 0) return;
      timerService.registerProcessingTimeTimer(0);
      timerService.registerProcessingTimeTimer(time + 10);
    },
  });
  await input.emit({ key: 'a' });
  const schedule = vi.spyOn(env.clock, 'schedule');
  await env.clock.advance(200);
  expect(schedule).toHaveBeenCalledTimes(20);
  await job.cancel();
});

test.each([
  [100, []],
  [30_000, ['ENDLESS_TIMERS']],
])('a chain of %i timers at the end of input warns %j', async (length, expected) => {
  const { input, out, job } = await startKeyed({
    processElement: (_, ctx) => ctx.timerService.registerEventTimeTimer(1),
    onTimer(time, ctx, out) {
      if (time < length) ctx.timerService.registerEventTimeTimer(time + 1);
      else out.collect(time);
    },
  });
  const codes: string[] = [];
  job.events.subscribe((event) => event.type === 'warning' && codes.push(event.code));
  await input.emit({ key: 'a' });
  await input.end();
  expect([out.values, codes]).toEqual([[length], expected]);
});

test('a timer without a time is refused, with the remedy', async () => {
  const { input } = await startKeyed({
    processElement: (_, ctx) => ctx.timerService.registerEventTimeTimer(ctx.timestamp! + 5),
  });
  await expect(input.emit({ key: 'a' })).rejects.toMatchObject({
    code: 'INVALID_TIMESTAMP',
    message: expect.stringContaining('assignTimestampsAndWatermarks'),
  });
});

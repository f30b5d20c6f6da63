import { join } from 'node:path';
import fc from 'fast-check';
import { StreamEnvironment } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';
import { tempDir } from '../../../../test/support/index.ts';
import { applyRule, endless, ruleJob, rules } from './support.ts';

const hasRule = (ctx) => ctx.getBroadcastState(rules).has('rule');
const withTimer = {
  ...applyRule,
  processElement(event, ctx, out) {
    applyRule.processElement(event, ctx, out);
    ctx.timerService.registerEventTimeTimer(ctx.timestamp + 5);
  },
};

describe('waitFor', () => {
  test("'end' holds records and event time until the broadcast input has ended", async () => {
    const { events, updates, out } = await ruleJob({ waitFor: 'end' });
    await events.emit('a1', 10);
    await events.watermark(20);
    await events.idle();
    await updates.emit('old');
    await updates.watermark(50);
    await updates.emit('new');
    expect([out.values, out.watermarks]).toEqual([[], []]);
    await updates.end();
    expect(out.records).toEqual([{ value: 'a1:new', timestamp: 10 }]);
    expect(out.watermarks[0]).toBe(20);
  });

  test('a function releases the records when it first returns true', async () => {
    const { job, events, updates, out } = await ruleJob({
      waitFor: (ctx) => ctx.getBroadcastState(rules).get('rule') === 2,
    });
    await events.emit('a1');
    await updates.emit(1);
    expect(out.values).toEqual([]);
    await updates.emit(2);
    await updates.emit(3);
    await job.checkpoint();
    await job.crash();
    await events.emit('a2');
    expect(out.values).toEqual(['a1:2', 'a2:3']);
  });

  test('the job fails if the broadcast input ends before the state is ready', async () => {
    const { events, updates } = await ruleJob({ waitFor: hasRule });
    await events.emit('a1');
    await expect(updates.end()).rejects.toMatchObject({
      code: 'BROADCAST_NEVER_READY',
      message: expect.stringContaining('its state never became ready'),
    });
  });

  test('a subtask that held nothing does not make the records of others late in a rescale', async () => {
    const savepoint = join(tempDir(), 'held');
    const options = { waitFor: 'end', watermarks: 'main' };
    const first = await ruleJob(options, { fn: withTimer, parallelism: 3 });
    await first.events.emit('a1', 1);
    await first.events.end();
    await first.job.stop({ savepoint });
    const { updates, out } = await ruleJob(options, { fn: withTimer, fromSavepoint: savepoint });
    await updates.emit('r');
    await updates.end();
    expect(out.values).toEqual(['a1:r', 'timer 6']);
  });

  test('a long wait gets one warning', async () => {
    const { env, events, warnings } = await ruleJob({ waitFor: 'end' });
    await events.emit('a1');
    await env.clock.advance('1h');
    expect(warnings.map(({ code }) => code)).toEqual(['WAITING_FOR_BROADCAST']);
  });

  test('a restore without the option does not lose what was held', async () => {
    const savepoint = join(tempDir(), 'held');
    const { job, events } = await ruleJob({ waitFor: 'end' });
    await events.emit('a1');
    await job.stop({ savepoint });
    await expect(ruleJob(undefined, { fromSavepoint: savepoint })).rejects.toMatchObject({
      code: 'STATE_UNCLAIMED',
    });
  });
});

describe("order: 'event-time'", () => {
  test('records and timers come in timestamp order, broadcast first on ties', async () => {
    const { events, updates, out } = await ruleJob({ order: 'event-time' }, { fn: withTimer });
    await events.emit('a20', 20);
    await events.emit('a10', 10);
    await events.watermark(100);
    await updates.emit('second', 20);
    await updates.emit('first', 0);
    expect(out.values).toEqual([]);
    await updates.watermark(100);
    expect(out.values).toEqual(['a10:first', 'timer 15', 'a20:second', 'timer 25']);
  });

  test('a late record is delivered at once, with a warning', async () => {
    const { events, updates, out, warnings } = await ruleJob({ order: 'event-time' });
    await events.watermark(10);
    await updates.watermark(10);
    await events.emit('a5', 5);
    expect(out.values).toEqual(['a5:undefined']);
    expect(warnings).toMatchObject([{ code: 'LATE_RECORDS' }]);
    expect(warnings[0].message).toMatch(/main input, from source "events" \(\S+\),/);
  });

  test('can be added to a job whose broadcast input has ended', async () => {
    const savepoint = join(tempDir(), 'ended');
    const first = await ruleJob(undefined);
    await first.updates.emit('r', 0);
    await first.updates.end();
    await first.job.stop({ savepoint });
    const { events, out } = await ruleJob({ order: 'event-time' }, { fromSavepoint: savepoint });
    await events.emit('a1', 1);
    await events.end();
    expect(out.values).toEqual(['a1:r']);
  });

  test('records that are still held after a crash get the warning of a stall', async () => {
    const { env, job, events, warnings } = await ruleJob({ order: 'event-time' });
    await events.emit('a1', 1);
    await job.checkpoint();
    await job.crash();
    await env.clock.advance('1m');
    expect(warnings).toMatchObject([{ code: 'WATERMARK_STALLED' }]);
  });

  test('a record without a timestamp gets an error that shows the fix', async () => {
    const { updates } = await ruleJob({ order: 'event-time' });
    await expect(updates.emit('rule')).rejects.toThrow(/assignTimestampsAndWatermarks/);
  });

  test('every interleaving gives each event the rule in force at its time, crashes or not', async () => {
    const times = fc
      .uniqueArray(fc.nat(12), { maxLength: 5 })
      .map((all) => all.toSorted((a, b) => a - b));
    await fc.assert(
      fc.asyncProperty(
        times,
        times,
        fc.infiniteStream(fc.boolean()),
        fc.integer({ min: 1, max: 3 }),
        async (eventTimes, ruleTimes, coins, parallelism) => {
          const { job, events, updates, out } = await ruleJob(
            { order: 'event-time' },
            { parallelism },
          );
          const inputs = [
            {
              source: events,
              left: [...eventTimes],
              record: (time) => `${'abc'[time % 3]}${time}`,
            },
            { source: updates, left: [...ruleTimes], record: (time) => time },
          ];
          for (let open; (open = inputs.filter(({ left }) => left.length > 0)).length > 0;) {
            const { source, left, record } = open.at(coins.next().value ? 0 : -1);
            const time = left.shift();
            await source.emit(record(time), time);
            if (coins.next().value) await source.watermark(time);
            await job.checkpoint();
            await job.crash();
          }
          await events.end();
          await updates.end();
          const expected = eventTimes.map(
            (time) => `${inputs[0].record(time)}:${ruleTimes.findLast((rule) => rule <= time)}`,
          );
          expect(out.values.toSorted()).toEqual(expected.toSorted());
        },
      ),
      { seed: 4, numRuns: 25 },
    );
  });
});

describe.each([{ waitFor: 'end' }, { order: 'event-time' }])('held records with %o', (options) => {
  test.each([true, false])('survive a change of parallelism (keyed: %s)', async (keyed) => {
    const savepoint = join(tempDir(), 'held');
    const feed = async ({ events, updates }) => {
      await updates.emit('r', 0);
      for (const [index, key] of 'abcdef'.split('').entries()) await events.emit(key, index + 1);
    };
    const first = await ruleJob(options, { parallelism: 2, keyed });
    await feed(first);
    await first.job.stop({ savepoint });
    const second = await ruleJob(options, { parallelism: 3, keyed, fromSavepoint: savepoint });
    // The sources skip what the savepoint covers.
    await feed(second);
    await second.events.end();
    await second.updates.end();
    expect(second.out.values.toSorted()).toEqual(['a:r', 'b:r', 'c:r', 'd:r', 'e:r', 'f:r']);
  });

  test('slow an endless input down, and let checkpoints through', async () => {
    const env = new TestEnvironment();
    const [events, updates, out] = [endless(), testSource(), collectSink()];
    env
      .addSource(events)
      .connect(env.addSource(updates).broadcast(rules), options)
      .process(applyRule)
      .take(50_000)
      .addSink(out);
    const job = await env.start();
    expect(events.emitted).toBeLessThan(15_000);
    await job.checkpoint();
    expect(events.emitted).toBeLessThan(20_000);
    await updates.emit('r', 0);
    await updates.end();
    expect(out.values).toEqual(Array.from({ length: 50_000 }, (_, n) => `a${n}:r`));
  });

  test('do not deadlock when both inputs come from one source, and are bounded', async () => {
    const run = (more) => {
      const all = new StreamEnvironment({ logger: false }).addSource({
        async run(ctx) {
          for (let n = 1; n <= 30_000; n++) if (!ctx.collectWithTimestamp(n, n)) await ctx.ready();
          ctx.collectWithTimestamp('r', 0);
        },
      });
      const broadcast = all.filter((record) => record === 'r').broadcast(rules);
      return all
        .filter((record) => record !== 'r')
        .connect(broadcast, { ...options, ...more })
        .process(applyRule)
        .executeAndCollect();
    };
    expect(await run({})).toEqual(Array.from({ length: 30_000 }, (_, n) => `${n + 1}:r`));
    await expect(run({ maxHeld: 100 })).rejects.toMatchObject({ code: 'TOO_MANY_HELD' });
  });
});

test("watermarks: 'main' lets timers fire without the broadcast input, and its end is no final watermark", async () => {
  const { job, events, updates, out } = await ruleJob({ watermarks: 'main' }, { fn: withTimer });
  await events.emit('a1', 1);
  await job.checkpoint();
  await job.crash();
  await events.watermark(6);
  expect(out.values).toEqual(['a1:undefined', 'timer 6']);
  await updates.end();
  await events.idle();
  expect(out.watermarks).toEqual([6]);
});

test.each([
  { waitFor: 'start' },
  { order: 'time' },
  { watermarks: 'both' },
  { maxHeld: 0 },
  { wait: 'end' },
  { waitFor: 'end', order: 'event-time' },
])('connect refuses %o', async (options) => {
  await expect(ruleJob(options)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

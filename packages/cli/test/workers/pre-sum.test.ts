import { inspect } from 'node:util';
import fc from 'fast-check';
import { outputTag, slidingWindows } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { builderOf } from '#engine';

const KEYS = {
  shop: ({ shop }) => shop,
  'the summed field': ({ amount }) => amount > 1,
  'a clone': (sale) => structuredClone(sale).shop,
  'an array': ({ shop }) => [shop],
};

/** Plays the steps into a windowed sum. Returns what each step brought out, and what was merged. */
async function play({ size, slide, offset, key, commutative, steps }, preAggregate) {
  const env = new TestEnvironment({ parallelism: 2, strict: false });
  const builder = builderOf(env);
  builder.settings = { ...builder.settings, preAggregate };
  const sources = [testSource(), testSource()];
  const [sink, late] = [collectSink(), outputTag('late')];
  const [first, second] = sources.map((source) => env.addSource(source));
  const sums = first
    .union(second)
    .keyBy(KEYS[key])
    .window(slidingWindows(size, Math.min(slide, size), { offset: offset % Math.min(slide, size) }))
    .sideOutputLateData(late)
    .sum('amount', { commutative });
  sums.union(sums.getSideOutput(late).map((sale) => ({ late: sale }))).addSink(sink);

  let merged = 0;
  const { createNetwork } = builder.settings;
  const countingNetwork = () => {
    const network = createNetwork();
    const connectReceiver = (address, take) =>
      network.connectReceiver(address, (sent) => ((merged += sent.absorbed ?? 0), take(sent)));
    return {
      credits: network.credits,
      connectSender: network.connectSender.bind(network),
      connectReceiver,
    };
  };
  builder.settings = { ...builder.settings, createNetwork: countingNetwork };

  const job = await env.start();
  const trace = [];
  const note = () => trace.push(sink.records.map((each) => inspect(each, { depth: 3 })).toSorted());
  const watermarks = [-5, -5];
  for (const [id, step] of steps.entries()) {
    const source = sources[step.input];
    if (step.do === 'sales') {
      for (const [n, amount] of step.amounts.entries())
        await source.emit({ id, n, shop: step.shop, amount }, watermarks[step.input] + step.ahead);
    } else if (step.do === 'watermark') await source.watermark((watermarks[step.input] += step.by));
    else if (step.do === 'idle') await source.idle();
    else {
      await job.checkpoint();
      if (step.do === 'restore') await job.crash();
    }
    note();
  }
  for (const source of sources) await source.end();
  await job.result;
  note();
  const { operators } = await job.readMetrics();
  const counts = operators.map(({ recordsIn, lateRecords }) => [recordsIn, lateRecords]);
  return { merged, outcome: { trace, counts } };
}

async function expectSameOutcome(scenario) {
  const [plain, summed] = [await play(scenario, false), await play(scenario, true)];
  expect(summed.outcome).toEqual(plain.outcome);
  expect(plain.merged).toBe(0);
  return summed.merged;
}

const between = (min, max) => fc.integer({ min, max });
const mostly = (usual, rare) => fc.oneof({ weight: 20, arbitrary: usual }, rare);
const step = (weight, kind, fields = {}) => ({
  weight,
  arbitrary: fc.record({ do: fc.constant(kind), input: between(0, 1), ...fields }),
});
const amount = mostly(between(-3, 9), fc.constantFrom(0.5, 2 ** 31 - 1, 2 ** 40, -0));
const scenarios = fc.record({
  size: between(1, 12),
  slide: between(1, 16),
  offset: between(0, 5),
  key: fc.oneof(
    { weight: 3, arbitrary: fc.constant('shop') },
    fc.constantFrom(...Object.keys(KEYS)),
  ),
  commutative: fc.boolean(),
  steps: fc.array(
    fc.oneof(
      step(10, 'sales', {
        shop: fc.constantFrom('a', 'b', 'c'),
        ahead: between(-4, 12),
        amounts: fc.array(amount, { minLength: 1, maxLength: 5 }),
      }),
      step(6, 'watermark', { by: between(1, 10) }),
      step(1, 'idle'),
      step(1, 'checkpoint'),
      step(2, 'restore'),
    ),
    { minLength: 10, maxLength: 30 },
  ),
});

test('summing ahead of the exchange changes no result, late record or count', async () => {
  let merged = 0;
  await fc.assert(
    fc.asyncProperty(scenarios, async (each) => void (merged += await expectSameOutcome(each))),
    { seed: 8, numRuns: 80 },
  );
  expect(merged).toBeGreaterThan(100);
});

const tumbling = { size: 10, slide: 10, offset: 0, key: 'shop', commutative: false };
const sales = (amounts) => ({ do: 'sales', input: 0, shop: 'a', ahead: 6, amounts });

test('an input that was restored behind the window sends its late records one by one', async () => {
  const steps = [
    { do: 'idle', input: 0 },
    { do: 'watermark', input: 1, by: 50 },
    sales([1]),
    { do: 'restore' },
    sales([1, 2, 3]),
  ];
  expect(await expectSameOutcome({ ...tumbling, steps })).toBe(0);
});

test('one that was restored in step with it goes on summing', async () => {
  const watermarks = [0, 1].map((input) => ({ do: 'watermark', input, by: 50 }));
  const steps = [...watermarks, { do: 'restore' }, sales([1, 2, 3])];
  expect(await expectSameOutcome({ ...tumbling, steps })).toBe(1);
});

test('a restored window, which may hold a fraction, gets its records one by one', async () => {
  const watermarks = [0, 1].map((input) => ({ do: 'watermark', input, by: 5 }));
  const steps = [...watermarks, sales([0.1]), { do: 'restore' }, sales([0, 9, -9])];
  expect(await expectSameOutcome({ ...tumbling, steps })).toBe(0);
});

test('so does a restored slice beyond the next window to fire', async () => {
  const watermarks = [0, 1].map((input) => ({ do: 'watermark', input, by: 5 }));
  const later = (amounts) => ({ ...sales(amounts), ahead: 40 });
  const restore = { do: 'restore' };
  const steps = [...watermarks, sales([1]), later([0.1]), restore, restore, later([0, 9, -9])];
  expect(await expectSameOutcome({ ...tumbling, slide: 5, commutative: true, steps })).toBe(0);
});

test('a negative zero keeps its sign', async () => {
  await expectSameOutcome({ ...tumbling, steps: [sales([-0, -0])] });
});

test('fractions are added in their order', async () => {
  expect(await expectSameOutcome({ ...tumbling, steps: [sales([1, 2, 3, 0.1, 7, -9, -4])] })).toBe(
    1,
  );
});

import fc from 'fast-check';
import { valueState, type KeyedProcessFunction, type OrFactory } from 'tidemark';
import { checkModel, keyedProcessHarness, type ModelFailure } from 'tidemark/testkit';
import { expect, expectTypeOf, test } from 'vitest';

type Counter = KeyedProcessFunction<string, number, number>;
const count = valueState<number>('count');
const seeds = Array.from({ length: 20 }, (_, seed) => seed);

const counter = (stuckAt?: number): Counter => ({
  processElement(by, ctx, out) {
    const before = ctx.getState(count).value() ?? 1;
    const after = before === stuckAt ? before : before + by;
    ctx.getState(count).update(after);
    out.collect(after);
  },
});

const failureOf = (
  fn: OrFactory<Counter>,
  options: { seed: number; restores?: boolean; runs?: number },
) =>
  checkModel({
    ...options,
    harness: () => keyedProcessHarness(fn, { keyBy: () => 'a' }),
    model: () => ({ count: 1 }),
    commands: {
      increment: {
        argument: fc.integer({ min: 1, max: 10 }),
        run(model, harness, by) {
          expectTypeOf(by).toEqualTypeOf<number>();
          harness.processElement(by);
          expect(harness.takeValues()).toEqual([(model.count += by)]);
        },
      },
    },
  }).then(
    () => undefined,
    (error: ModelFailure) => error,
  );

test.for(seeds)('a counter that sticks at 10 shrinks to 9 and then 1 (seed %i)', async (seed) => {
  const { steps } = (await failureOf(counter(10), { seed }))!;
  expect(steps.filter(({ command }) => command !== 'increment')).toEqual([]);
  const increments = steps.map(({ argument }) => argument as number);
  expect(increments.pop()).toBe(1);
  expect(increments.reduce((sum, by) => sum + by)).toBe(9);
});

test('the corrected counter passes', async () => {
  expect(await failureOf(counter(), { seed: 1, runs: 30 })).toBeUndefined();
});

test('a count outside state is lost in a restore, and the message lists the steps', async () => {
  const forgetful = (): Counter => {
    let sum = 1;
    return { processElement: (by, _, out) => out.collect((sum += by)) };
  };
  const failure = (await failureOf(forgetful, { seed: 7 }))!;
  expect(failure.code).toBe('MODEL_MISMATCH');
  expect(failure.message).toContain('  1. increment 1\n  2. (restore)\n  3. increment 1\n');
  expect(failure.message).toContain('{ seed: 7 }');
  expect(await failureOf(forgetful, { seed: 7, restores: false, runs: 30 })).toBeUndefined();
});

test('the fields of an argument shrink, and check runs after each command', async () => {
  type Step = { key: string; by: number };
  const capped: KeyedProcessFunction<string, Step, never> = {
    processElement: ({ by }, ctx) => ctx.getState(count).update(Math.min(by, 500)),
  };
  const checking = checkModel({
    seed: 1,
    harness: () => keyedProcessHarness(capped, { keyBy: (step) => step.key }),
    model: () => new Map<string, number>(),
    commands: {
      set: {
        argument: fc.record({ key: fc.constantFrom('a', 'b'), by: fc.nat() }),
        run(model, harness, step) {
          model.set(step.key, step.by);
          harness.processElement(step);
        },
      },
      wait: { run: (_, harness) => harness.advance('1s') },
    },
    check(model, harness) {
      for (const [key, value] of model) expect(harness.state(key, count).value()).toBe(value);
    },
  });
  await expect(checking).rejects.toMatchObject({
    steps: [{ command: 'set', argument: { key: 'a', by: 501 } }],
  });
});

test('a check that could not fail is refused', async () => {
  const setup = {
    seed: 1,
    runs: 5,
    harness: () => keyedProcessHarness(counter(), { keyBy: () => 'a' }),
    model: () => ({}),
  };
  await expect(checkModel({ ...setup, commands: {} })).rejects.toThrow(/at least one/);
  const never = { when: () => false, run() {} };
  await expect(checkModel({ ...setup, commands: { never } })).rejects.toThrow(/ran no command/);
});

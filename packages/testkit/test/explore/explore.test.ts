import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { firstValueFrom, timer } from 'rxjs';
import { tumblingWindows, valueState, type DataStream } from 'tidemark';
import { explore, timestamped, watermark, type Counterexample } from 'tidemark/testkit';
import { expect, expectTypeOf, test } from 'vitest';

const QUICK = { seed: 1, runs: 30 };

test('inputs carry timestamps and watermarks, and check gets the bare records', async () => {
  await explore({
    ...QUICK,
    inputs: { n: [timestamped(1, 0), timestamped(2, 5), watermark(9), timestamped(4, 10)] },
    job: ({ n }) =>
      n
        .keyBy(() => 0)
        .window(tumblingWindows(10))
        .reduce((a, b) => a + b),
    check(output, { n }) {
      expectTypeOf(output).toEqualTypeOf<number[]>();
      expect([output, n]).toEqual([
        [3, 4],
        [1, 2, 4],
      ]);
    },
  });
});

test('the printed seed replays the failure', async () => {
  const fail = (seed?: number) =>
    explore({
      ...(seed !== undefined && { seed }),
      inputs: { n: fc.array(fc.nat()) },
      job: ({ n }) => n,
      check: (output) => output.every((n) => n < 50),
    }).catch((error: unknown) => error) as Promise<Counterexample>;
  const first = await fail();
  expect(first.inputs).toEqual({ n: [50] });
  expect(first.message).toContain(`seed: ${first.seed}`);
  expect((await fail(first.seed)).message).toBe(first.message);
});

test('a job that throws is shrunk to the record at fault', async () => {
  const exploration = explore({
    ...QUICK,
    inputs: { n: fc.array(fc.nat(100)) },
    job: ({ n }) => n.map((each) => 'x'.repeat(9 - each)),
  });
  await expect(exploration).rejects.toMatchObject({
    inputs: { n: [10] },
    cause: { code: 'OPERATOR_FAILED' },
  });
});

test('calls may wait for real time or for the fake clock', async () => {
  const options = { seed: 1, runs: 10, inputs: { n: [1, 2] } };
  const check = (output: number[]) => expect(output).toEqual([1, 2]);
  await explore({ ...options, check, job: ({ n }) => n.mapAsync((each) => setTimeout(1, each)) });
  await explore({
    ...options,
    check,
    job: ({ n }, env) =>
      n.mapAsync((each) => firstValueFrom(timer(100, env.clock)).then(() => each)),
  });
});

test('a job may end before its input, or leave an input unread', async () => {
  await explore({
    ...QUICK,
    inputs: { n: [1, 2, 3], unread: [0] },
    job: ({ n }) => n.take(2),
    check: (output) => expect(output).toEqual([1, 2]),
  });
});

test("state that stays is a leak only with leaks: 'state'", async () => {
  const last = valueState<number>('last');
  const job = ({ n }: { n: DataStream<number> }) =>
    n.keyBy((each) => each).process({ processElement: (n, ctx) => ctx.getState(last).update(n) });
  await explore({ ...QUICK, inputs: { n: [7] }, job });
  await expect(explore({ ...QUICK, inputs: { n: [7] }, job, leaks: 'state' })).rejects.toThrow(
    'still holds state "last" for key 7',
  );
});

test('a job that cannot finish is reported', async () => {
  const exploration = explore({
    inputs: { n: [1] },
    environment: { patience: 20 },
    job: ({ n }) => n.mapAsync(() => new Promise(() => {}), { timeout: 0 }),
  });
  await expect(exploration).rejects.toMatchObject({ cause: { code: 'JOB_STUCK' } });
});

test.each([
  [{ inputs: {} }, 'at least one input'],
  [{ inputs: { n: 5 } }, 'Input "n" must be an array'],
  [{ inputs: { n: fc.nat() } }, 'What input "n" generates must be an array'],
  [{ job: () => {} }, 'must be the stream to check'],
  [{ parallelism: 2 }, 'an array such as'],
  [{ environment: { patiense: 1 } }, "no option 'patiense'"],
  [{ run: 1 }, "no option 'run'"],
])('bad options are refused: %#', async (bad, text) => {
  const options = { inputs: { n: [1] }, job: ({ n }: { n: unknown }) => n, ...bad };
  await expect(explore(options as never)).rejects.toMatchObject({
    code: 'INVALID_OPTION',
    message: expect.stringContaining(text),
  });
});

import {
  countEvictor,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
  type DataStream,
  type KeyedStream,
  type StorageOptions,
  type WindowedStream,
} from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';
import { searchableStorage } from '../support/window-script.ts';

class Money {
  readonly key: string;
  readonly cents: number;
  constructor(key: string, cents: number) {
    this.key = key;
    this.cents = cents;
  }
  plus(other: Money) {
    return new Money(this.key, this.cents + other.cents);
  }
}

type Options = StorageOptions<Money>;
type Job = (keyed: KeyedStream<Money, string>, options: Options) => DataStream<Money>;

const codec: NonNullable<Options['codec']> = {
  encode: ({ key, cents }) => [key, cents],
  decode: (stored) => new Money(...(stored as [string, number])),
};
const plus = (a: Money, b: Money) => a.plus(b);
const total = (windows: WindowedStream<Money, string>, options: Options) =>
  windows.process<Money>(
    { process: (_key, _ctx, all, out) => out.collect(all.reduce(plus)) },
    options,
  );

const jobs: Record<string, Job> = {
  accumulators: (keyed, options) => keyed.window(tumblingWindows(10)).reduce(plus, options),
  records: (keyed, options) => total(keyed.window(tumblingWindows(10)), options),
  slices: (keyed, options) =>
    keyed.window(slidingWindows(10, 5)).reduce(plus, { ...options, commutative: true }),
  sessions: (keyed, options) => total(keyed.window(sessionWindows(10)), options),
  'records for an evictor': (keyed, options) =>
    keyed.window(tumblingWindows(10)).evictor(countEvictor(5)).reduce(plus, options),
  'an interval join': (keyed, options) =>
    keyed
      .intervalJoin(keyed)
      .between(1, 5)
      .process({ processElement: (a, b, _ctx, out) => out.collect(a.plus(b)) }, options),
};
const KEYS = ['a', 'b', 'c', 'd', 'e', 'f'];

/** Runs one job up to a checkpoint, with 1 for each key, and another from there, with 2 more. */
async function handOver(...runs: { job: Job; options: Options; parallelism: number }[]) {
  const { storage } = searchableStorage();
  const input = testSource<Money>();
  const out = collectSink<Money>();
  for (const [run, { job, options, parallelism }] of runs.entries()) {
    // The records are class instances, which strict mode does not let cross subtasks.
    const env = new TestEnvironment({ parallelism, checkpoints: { storage }, strict: false });
    job(
      env.addSource(input).keyBy((money) => money.key),
      options,
    ).addSink(out);
    const running = await env.start();
    for (const key of KEYS) await input.emit(new Money(key, run + 1), run + 1);
    if (run === 0) await running.stop();
    else await input.end();
    await running.result;
  }
  return new Set(out.values.map(({ key, cents }) => `${key} ${cents}`));
}

describe.each(Object.entries(jobs))('%s', (_name, job) => {
  test('pass through their codec to another parallelism', async () => {
    const options = { codec };
    const results = await handOver(
      { job, options, parallelism: 2 },
      { job, options, parallelism: 3 },
    );
    expect(results).toEqual(new Set(KEYS.map((key) => `${key} 3`)));
  });

  test('are migrated', async () => {
    const migrate = (stored: unknown) => codec.decode(stored).plus(new Money('', 10));
    const results = await handOver(
      { job, options: { codec }, parallelism: 2 },
      { job, options: { codec, version: 1, migrate }, parallelism: 1 },
    );
    expect(results).toEqual(new Set(KEYS.map((key) => `${key} 13`)));
  });
});

test('stored windows are not read as windows of another kind', async () => {
  const run = (name: string) => ({ job: jobs[name]!, options: { codec }, parallelism: 1 });
  await expect(handOver(run('accumulators'), run('sessions'))).rejects.toMatchObject({
    code: 'WINDOW_CHANGED',
    message: expect.stringContaining("dropState: ['$window']"),
  });
});

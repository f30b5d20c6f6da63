import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';

function counting() {
  const env = new TestEnvironment();
  const source = testSource();
  const out = collectSink();
  env
    .addSource(source)
    .map((record) => ++record.n)
    .addSink(out);
  return { env, source, out };
}

test('a replay gives each record as it was emitted, though job and test have changed it', async () => {
  const { env, source, out } = counting();
  const job = await env.start();
  const record = { n: 0 };
  await source.emit(record);
  record.n = 10;
  await source.emit(record);
  await job.crash();
  await job.crash();
  expect(out.values).toEqual([1, 11]);
});

test('a step waits for a job that is still starting', async () => {
  const { env, source, out } = counting();
  const result = env.execute();
  await source.emit({ n: 0 });
  expect(out.values).toEqual([1]);
  await source.end();
  expect(await result).toEqual({ status: 'finished' });
});

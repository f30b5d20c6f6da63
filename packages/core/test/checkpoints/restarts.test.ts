import { StreamEnvironment, type RestartStrategy } from 'tidemark';
import { TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { eventsOf, memory, runs } from './support.ts';

/** The delays between the attempts of a job that fails on its only record. */
async function delays(restart?: RestartStrategy) {
  const env = new TestEnvironment({
    checkpoints: { storage: memory() },
    ...(restart && { restart }),
  });
  const input = testSource<number>();
  env.addSource(input).addSink(() => Promise.reject(new Error('poison')));
  const job = await env.start();
  await expect(input.emit(1).then(() => env.clock.advance('1h'))).rejects.toThrow('poison');
  return eventsOf(job, 'restarting').map(({ delay }) => delay);
}

test.each([
  [undefined, [1000, 1500, 2250, 3375, 5063, 7594, 11_391, 17_086, 25_629]],
  [{ strategy: 'none' }, []],
  [{ strategy: 'fixed' }, Array<number>(9).fill(1000)],
  [{ strategy: 'fixed', delay: '3s', maxFailures: 3 }, [3000, 3000]],
  [
    { strategy: 'exponential', multiplier: 2, maxDelay: '5s', maxFailures: 6 },
    [1000, 2000, 4000, 5000, 5000],
  ],
  [{ strategy: 'exponential', delay: '5m', maxFailures: 3 }, [300_000, 300_000]],
])('restart %j waits %j, and then the job fails', async (restart, expected) => {
  expect(await delays(restart)).toEqual(expected);
});

test('a checkpoint resets the count of failures only if a source has moved', async () => {
  const env = runs()({ restart: { strategy: 'fixed', delay: 0, maxFailures: 3 } });
  const input = testSource<number>();
  let fail: (error: unknown) => void = () => {};
  env
    .addSource(input)
    .addSink({ createWriter: (ctx) => ((fail = (error) => ctx.fail(error)), { write() {} }) });
  const job = await env.start();
  const failAfterCheckpoint = async () => {
    await job.checkpoint();
    fail(new Error('flaky'));
    await env.settle();
  };
  for (let i = 0; i < 5; i++) await input.emit(i).then(failAfterCheckpoint);
  await failAfterCheckpoint();
  await expect(failAfterCheckpoint()).rejects.toThrow('flaky');
  expect(eventsOf(job, 'restarting')).toHaveLength(6);
});

test('a job without checkpoints does not restart', async () => {
  const env = new StreamEnvironment();
  let attempts = 0;
  env.fromIterable([1]).addSink(() => Promise.reject(new Error(`attempt ${++attempts}`)));
  await expect(env.execute()).rejects.toThrow('attempt 1');
});

test('cancel ends the wait for a restart', async () => {
  const env = runs()({ restart: { strategy: 'fixed', delay: '1h' } });
  env.fromIterable([1]).addSink(() => Promise.reject(new Error('poison')));
  const job = await env.start();
  await expect(job.checkpoint()).rejects.toMatchObject({ code: 'JOB_NOT_RUNNING' });
  await job.cancel();
  expect(await job.result).toEqual({ status: 'cancelled' });
});

test.each([
  [{ restart: { strategy: 'always' } }, 'restart.strategy'],
  [{ restart: { strategy: 'none', maxFailures: 3 } }, 'maxFailures'],
  [{ restart: { strategy: 'fixed', maxFailures: 0 } }, 'restart.maxFailures'],
  [{ restart: { strategy: 'exponential', delay: '5s', maxDelay: '1s' } }, 'restart.maxDelay'],
  [{ restart: { strategy: 'exponential', multiplier: 0.5 } }, 'restart.multiplier'],
  [{ restart: { strategy: 'exponential', jitter: null } }, 'restart.jitter'],
  [{ checkpoints: {} }, 'either dir or storage'],
  [{ checkpoints: { storage: {} } }, 'checkpoints.storage'],
  [{ checkpoints: { dir: 'x', interval: 0 } }, 'checkpoints.interval'],
  [{ checkpoints: { dir: 'x', retain: 0 } }, 'checkpoints.retain'],
  [{ dropState: [{ name: 'count' }] }, 'dropState'],
  [{ maxKeys: 16_000_001 }, 'maxKeys'],
])('%j is refused', (options, named) => {
  expect(() => new StreamEnvironment(options as never)).toThrow(
    expect.objectContaining({ code: 'INVALID_OPTION', message: expect.stringContaining(named) }),
  );
});

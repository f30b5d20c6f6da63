import { describe, expect, test } from 'vitest';
import { eventsOf, failureOf, quietEnv } from '../support/streams.ts';
import { failed, manualJob } from './support.ts';

describe('a failed call', () => {
  test('fails the job at once, names its record, and aborts the others', async () => {
    const { emit, refuse, calls } = await manualJob();
    const cause = new Error('down');
    await emit('ab');
    const error = await failureOf(refuse('b', cause));
    expect(error).toMatchObject({ code: 'OPERATOR_FAILED', operator: 'mapAsync', cause });
    expect(error.message).toContain("on record 'b': down");
    expect(calls[0]!.ctx.signal.aborted).toBe(true);
  });

  test('can go to a side output, in its turn and with its timestamp', async () => {
    const { input, answer, refuse, out, side } = await manualJob({ onBadRecord: failed });
    await input.emit('a', 1);
    await input.emit('b', 2);
    await input.watermark(2);
    await refuse('b');
    expect([side.values, side.watermarks]).toEqual([[], []]);
    await answer('a');
    expect(side.records).toEqual([
      { value: { record: 'b', code: 'OPERATOR_FAILED', message: 'down' }, timestamp: 2 },
    ]);
    expect([out.values, side.watermarks]).toEqual([['A'], [2]]);
  });

  test('can be skipped, with one warning', async () => {
    const { job, emit, answer, refuse, out } = await manualJob({ onBadRecord: 'skip' });
    await emit('abc');
    await refuse('a');
    await refuse('b', null);
    await answer('c');
    expect(out.values).toEqual(['C']);
    expect(eventsOf(job)).toEqual(['started', 'OPERATOR_FAILED']);
  });

  test('is one that throws, as well as one that rejects', async () => {
    const stream = quietEnv()
      .fromIterable(['1', '{', '2'])
      .mapAsync((text): unknown => JSON.parse(text), { onBadRecord: 'skip' });
    expect(await stream.executeAndCollect()).toEqual([1, 2]);
  });
});

describe('a time-out', () => {
  test('aborts the call and fails the job, also after the input has ended', async () => {
    const { env, input, emit, calls } = await manualJob({ timeout: '5s' });
    await emit('a');
    await input.end();
    await env.clock.advance(4999);
    expect(calls[0]!.ctx.signal.aborted).toBe(false);
    const error = await failureOf(env.clock.advance(1));
    expect(error.code).toBe('ASYNC_TIMED_OUT');
    expect(error.message).toContain("on record 'a': There was no result within 5000 ms");
    expect(calls[0]!.ctx.signal.reason).toMatchObject({ name: 'TimeoutError' });
  });

  test('runs from admission, under backpressure too, and the first outcome wins', async () => {
    const { env, emit, answer, refuse, out } = await manualJob({
      concurrency: 1,
      timeout: 100,
      onTimeout: (value) => `no ${value}`,
    });
    await emit('abc');
    await env.clock.advance(199);
    await refuse('a');
    expect(out.values).toEqual(['no a']);
    await answer('b');
    await env.clock.advance(100);
    await answer('c');
    expect(out.values).toEqual(['no a', 'B', 'no c']);
  });

  test('does not touch a result that waits for its turn', async () => {
    const { env, emit, answer, out, side } = await manualJob({ timeout: 100, onBadRecord: failed });
    await emit('ab');
    await answer('b');
    await env.clock.advance(100);
    expect(side.values).toMatchObject([{ record: 'a', code: 'ASYNC_TIMED_OUT' }]);
    expect(out.values).toEqual(['B']);
  });

  test.each([0, -1])('of %i is none', async (timeout) => {
    const { env, emit, answer, out } = await manualJob({ timeout });
    await emit('a');
    await env.clock.advance('1d');
    await answer('a');
    expect(out.values).toEqual(['A']);
  });

  test('fails the job if onTimeout returns a promise', async () => {
    const { env, emit } = await manualJob({ timeout: 1, onTimeout: (async () => '') as never });
    await emit('a');
    expect((await failureOf(env.clock.advance(1))).code).toBe('ASYNC_CALLBACK');
  });
});

describe('retries', () => {
  test('back off up to maxDelay, and then the last error stands', async () => {
    const retry = { retries: 3, delay: 100, multiplier: 3, maxDelay: 500 };
    const { env, emit, refuse, calls } = await manualJob({ retry });
    await emit('a');
    for (const delay of [100, 300, 500]) {
      await refuse('a');
      await env.clock.advance(delay);
    }
    expect(calls.map(({ at }) => at)).toEqual([0, 100, 400, 900]);
    expect(calls.map(({ ctx }) => ctx.attempt)).toEqual([1, 2, 3, 4]);
    const error = await failureOf(refuse('a', new Error('still down')));
    expect(error.message).toContain("in call 4 of 4 on record 'a': still down");
  });

  test('follow ifResult, and then the last result stands; errors are then not retried', async () => {
    const retry = { retries: 1, delay: 10, ifResult: (result: string) => result === 'A' };
    const { env, emit, answer, refuse, called, out } = await manualJob({
      retry,
      onBadRecord: 'skip',
    });
    await emit('abc');
    await answer('ab');
    await refuse('c');
    await env.clock.advance(10);
    expect([called(), out.values]).toEqual(['abca', []]);
    await answer('a');
    expect(out.values).toEqual(['A', 'B']);
  });

  test('follow ifError, and keep their place among the concurrent calls', async () => {
    const retry = { retries: 5, delay: 10, ifError: (error: unknown) => error === 'busy' };
    const { env, emit, refuse, called } = await manualJob({
      retry,
      concurrency: 1,
      onBadRecord: 'skip',
    });
    await emit('ab');
    await refuse('a', 'busy');
    expect(called()).toBe('a');
    await env.clock.advance(10);
    await refuse('a', 'gone');
    expect(called()).toBe('aab');
  });

  test('all fall within one time-out', async () => {
    const retry = { retries: 9, delay: 60 };
    const { env, emit, refuse, called, out } = await manualJob({
      retry,
      timeout: 100,
      onTimeout: () => 'late',
    });
    await emit('a');
    await refuse('a');
    await env.clock.advance(60);
    await refuse('a');
    await env.clock.advance(40);
    expect(out.values).toEqual(['late']);
    await env.clock.advance('1h');
    expect(called()).toBe('aa');
  });

  test('that wait at the end of input get one last try at once', async () => {
    const { input, emit, refuse, called } = await manualJob({ retry: { retries: 5, delay: '1h' } });
    await emit('a');
    await refuse('a');
    await input.end();
    expect(called()).toBe('aa');
    expect((await failureOf(refuse('a'))).message).toContain("unless retry.atEnd is 'continue'");
  });

  test("keep to their schedule after the end of input with atEnd: 'continue'", async () => {
    const retry = { retries: 2, delay: 10, atEnd: 'continue' } as const;
    const { env, job, input, emit, answer, refuse, calls, out } = await manualJob({ retry });
    await emit('a');
    await refuse('a');
    await input.end();
    await env.clock.advance(10);
    await refuse('a');
    await env.clock.advance(20);
    await answer('a');
    await job.result;
    expect([calls.map(({ at }) => at), out.values]).toEqual([[0, 10, 30], ['A']]);
  });

  test('end with the job', async () => {
    const { env, job, emit, refuse, called } = await manualJob({ retry: { retries: 1 } });
    await emit('a');
    await refuse('a');
    await job.cancel();
    await env.clock.advance('1h');
    expect(called()).toBe('a');
  });
});

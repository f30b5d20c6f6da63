import { execFile } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { interval } from 'rxjs';
import type { DataStream, TimerService } from 'tidemark';
import { fileSink, lines } from 'tidemark/connectors';
import {
  collectSink,
  testCalls,
  TestEnvironment,
  testSource,
  type TestEnvironmentOptions,
} from 'tidemark/testkit';
import { describe, expect, onTestFinished, test } from 'vitest';

const IMPATIENT = { patience: 40 };
const never = () => new Promise<never>(() => {});
const error = (code: string, text: string) => ({ code, message: expect.stringContaining(text) });

async function started<O>(
  build: (input: DataStream<number>, env: TestEnvironment) => DataStream<O>,
  options?: TestEnvironmentOptions,
) {
  const env = new TestEnvironment(options);
  const [input, out] = [testSource<number>(), collectSink<O>()];
  build(env.addSource(input), env).addSink(out);
  return { env, input, out, job: await env.start() };
}

describe('a forgotten await', () => {
  test('is reported when the sink is read', async () => {
    const { input, out } = await started((stream) => stream);
    const step = input.emit(1);
    expect(() => out.values).toThrow('Put await before emit()');
    await step;
    expect(out.values).toEqual([1]);
  });

  test('is reported by the next step', async () => {
    const { env, input } = await started((stream) => stream);
    void env.clock.advance('1s');
    await expect(input.emit(1)).rejects.toMatchObject(
      error('STEP_NOT_AWAITED', 'Put await before clock.advance()'),
    );
  });

  test('is not seen in steps that are awaited together', async () => {
    const { input, out } = await started((stream) => stream);
    await Promise.all([input.emit(1), input.emit(2)]);
    expect(out.values).toEqual([1, 2]);
  });
});

describe.concurrent('a wait that nothing can end', () => {
  test('names the source that has not ended, and harms nothing', async () => {
    const { input, job } = await started((stream) => stream, IMPATIENT);
    await expect(job.result).rejects.toMatchObject(error('JOB_STUCK', 'Source "testSource"'));
    await input.end();
    expect(await job.result).toEqual({ status: 'finished' });
  });

  test('points to the clock in execute and executeAndCollect', async () => {
    const env = new TestEnvironment(IMPATIENT);
    const ticks = env.fromObservable(interval(500, env.clock));
    const stuck = error('JOB_STUCK', 'due in 500 ms');
    await expect(ticks.executeAndCollect()).rejects.toMatchObject(stuck);
    ticks.addSink(() => {});
    await expect(env.execute()).rejects.toMatchObject(stuck);
  });

  test('is reported for a checkpoint behind a stuck sink', async () => {
    const env = new TestEnvironment(IMPATIENT);
    env.fromIterable([1]).addSink(never);
    const job = await env.start();
    await expect(job.checkpoint()).rejects.toMatchObject(
      error('JOB_STUCK', 'The checkpoint cannot complete'),
    );
  });
});

describe('endless work fails the step', () => {
  const rearming = (set: (timers: TimerService, time: number) => void) =>
    started((stream) =>
      stream
        .keyBy(() => 0)
        .process({
          processElement: (_, ctx) => set(ctx.timerService, 0),
          onTimer: (time, ctx) => set(ctx.timerService, time),
        }),
    );

  test('event-time timers at the final watermark', async () => {
    const { input } = await rearming((timers, time) => timers.registerEventTimeTimer(time + 1));
    await input.emit(1);
    await expect(input.end()).rejects.toMatchObject(error('ENDLESS_TIMERS', 'Infinity'));
  });

  test('processing-time timers that are already due', async () => {
    const { input } = await rearming((timers, time) => timers.registerProcessingTimeTimer(time));
    await expect(input.emit(1)).rejects.toMatchObject(error('ENDLESS_TIMERS', 'processing-time'));
  });

  test('an Rx interval of 0', async () => {
    const env = new TestEnvironment();
    interval(0, env.clock).subscribe();
    await expect(env.settle()).rejects.toMatchObject(error('NEVER_QUIET', 'no delay'));
  });

  test('an endless source', async () => {
    const env = new TestEnvironment();
    const ones = env.fromIterable(function* () {
      for (;;) yield 1;
    });
    await expect(ones.filter(() => false).executeAndCollect()).rejects.toMatchObject(
      error('NEVER_QUIET', 'endless source'),
    );
  });
});

test('a test settles open calls in the order that it likes, or lets them time out', async () => {
  const env = new TestEnvironment();
  const lookUp = testCalls<number, string>(env);
  const out = collectSink<string>();
  env
    .fromIterable([1, 2, 3])
    .mapAsync(lookUp.fn, { ordered: false, timeout: '1s', onTimeout: () => 'late' })
    .addSink(out);
  await env.start();
  expect(lookUp.pending).toEqual([1, 2, 3]);
  await lookUp.resolve(3, 'three');
  await lookUp.resolve(1, 'one');
  await expect(lookUp.resolve(1, 'again')).rejects.toMatchObject(error('NO_SUCH_CALL', '[ 2 ]'));
  await env.clock.advance('1s');
  expect([out.values, lookUp.pending]).toEqual([['three', 'one', 'late'], []]);
});

test('a rejected call fails the step that rejects it', async () => {
  const env = new TestEnvironment();
  const lookUp = testCalls<number, string>(env);
  env.fromIterable([1]).mapAsync(lookUp.fn).addSink(collectSink());
  await env.start();
  await expect(lookUp.reject(1, new Error('down'))).rejects.toThrow('down');
});

test('things that fall due do not each cost a turn of the event loop', async () => {
  const env = new TestEnvironment();
  const out = collectSink<number>();
  env.fromObservable(interval(1000, env.clock)).addSink(out);
  await env.start();
  let [turns, counting] = [0, true];
  const counter = (async () => {
    for (; counting; turns++) await setImmediate();
  })();
  await env.clock.advance('1h');
  counting = false;
  await counter;
  expect(out.values).toHaveLength(3600);
  expect(turns).toBeLessThan(200);
});

test('a job with real files survives an hour of checkpoints, and finishes', async () => {
  const dir = await mkdtemp(join(tmpdir(), 'tidemark-'));
  onTestFinished(() => rm(dir, { recursive: true }));
  const env = new TestEnvironment({
    checkpoints: { dir: join(dir, 'checkpoints'), interval: '20m' },
    restart: { strategy: 'none' },
  });
  const input = testSource<string>();
  env.addSource(input).addSink(fileSink(join(dir, 'out'), { format: lines() }));
  const job = await env.start();
  let checkpoints = 0;
  job.events.subscribe(({ type }) => type === 'checkpoint' && checkpoints++);
  await input.emit('a');
  await env.clock.advance('1h');
  expect(checkpoints).toBe(3);
  await input.end();
  await job.result;
  const [file] = await readdir(join(dir, 'out'));
  expect(await readFile(join(dir, 'out', file!), 'utf8')).toBe('a\n');
});

test('a job that waits for real time can finish', async () => {
  const slow = new TestEnvironment().fromIterable([1]).mapAsync((n) => setTimeout(20, n));
  expect(await slow.executeAndCollect()).toEqual([1]);
});

test('a source that cannot replay is mentioned only once the test takes a checkpoint', async () => {
  const env = new TestEnvironment();
  env.fromObservable(interval(1000, env.clock)).addSink(collectSink());
  const job = await env.start();
  const codes: string[] = [];
  job.events.subscribe((event) => event.type === 'warning' && codes.push(event.code));
  expect(codes).toEqual([]);
  await job.checkpoint();
  expect(codes).toEqual(['SOURCE_CANNOT_REPLAY']);
});

test('the testkit runs under node:test, concurrently, and patches no globals', async () => {
  const script = fileURLToPath(new URL('fixtures/node-test.ts', import.meta.url));
  const flags = ['--conditions=tidemark-source', '--import', 'tsx', '--test-reporter=tap'];
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, script]);
  expect(stdout).toMatch(/# pass 5\n# fail 0/);
}, 30_000);

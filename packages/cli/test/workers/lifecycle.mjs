// Cases in which a program and its job work together. The default export is the job of the case
// `params.name`, and `runCase` is the program, which prints its result.
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { defineJob, tumblingWindows, valueState, WatermarkStrategy } from 'tidemark';
import { queueSource } from 'tidemark/connectors';

const got = [];
const items = [];
const calls = [];
const queue = queueSource();
const COUNT = valueState('count');
const never = () => new Promise(() => setInterval(() => {}, 1000));
// One subtask, so that it does not draw the steps before it onto the main thread.
const gather = {
  local: true,
  parallel: false,
  createWriter: () => ({ write: (value) => void got.push(value) }),
};
const discard = (writer) => ({ createWriter: () => ({ write() {}, ...writer }) });
const byTime = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((n) => n);
const aborted = ({ signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve));

function* endless() {
  for (let n = 0; ; n++) yield n;
}

async function until(condition) {
  while (!condition()) await sleep(5);
}

function warningsOf(job) {
  const warnings = [];
  job.events.subscribe(({ type, message }) => type === 'warning' && warnings.push(message));
  return warnings;
}

const finish = async (start) => ({ ...(await (await start()).result), got });
const failure = (promise) => promise.catch(({ code, name, message }) => ({ code, name, message }));

/** `run` gets a function that starts the job of `build`. */
export const cases = {
  abortWhileLoading: {
    build: (env) => (env.fromIterable(endless).addSink(gather), isMainThread || never()),
    async run(start) {
      const logger = { info() {}, warn: (message) => got.push(message), error() {} };
      const { name } = await failure(start({ signal: AbortSignal.timeout(300), logger }));
      return { name, warnings: got };
    },
  },
  cannotSpawn: {
    build: (env) => env.fromIterable(endless).addSink(gather),
    run: (start) => failure(start({}, { uncloneable() {} })),
  },
  cannotLoad: {
    build(env) {
      if (!isMainThread) throw new Error('not here');
      env.fromIterable(endless).addSink(gather);
    },
    run: (start) => failure(start()),
  },
  takeNothing: {
    build: (env) => env.fromIterable(endless).rebalance().map(String).take(0).addSink(gather),
    run: finish,
  },
  mainThreadData: {
    build: (env) => env.fromIterable(items).rebalance().map(String).addSink(gather),
    run: (start) => (items.push(7), finish(start)),
  },
  argv: {
    build: (env) =>
      env
        .fromIterable(() => process.argv.slice(2, 3))
        .rebalance()
        .map(String)
        .addSink(gather),
    run: finish,
  },
  drain: {
    build(env) {
      const source = {
        local: true,
        run: (ctx) => (ctx.collect(1), ctx.onStop(() => ctx.collect(2)), aborted(ctx)),
        jobEnded: (error) => calls.push(`ended with ${error}`),
      };
      env
        .addSource(source, { watermarks: byTime })
        .keyBy(() => 'all')
        .window(tumblingWindows(100))
        .reduce((a, b) => a + b)
        .addSink(gather);
    },
    run: async (start) => ({ ...(await (await start()).stop()), got, calls }),
  },
  stopUnderLoad: {
    build: (env) => env.fromIterable(endless).rebalance().map(Number).addSink(gather),
    async run(start) {
      const job = await start();
      await until(() => got.length > 5000);
      const { status } = await job.stop();
      const [{ recordsOut }] = (await job.readMetrics()).operators;
      return { status, lost: recordsOut - new Set(got).size };
    },
  },
  /** Two runs, the second of which restores the first. */
  resume: {
    build(env) {
      const processElement = (_, ctx, out) => {
        ctx.getState(COUNT).update((ctx.getState(COUNT).value() ?? 0) + 1);
        out.collect(ctx.getState(COUNT).value());
      };
      env.addSource(queue).keyBy(String).process({ processElement }).addSink(gather);
    },
    async run(start) {
      const job = await start({ checkpoints: { dir: 'state' }, restart: { strategy: 'none' } });
      await queue.push('a');
      await until(() => got.length > 0);
      return { ...(await job.stop()), got };
    },
  },
  alignment: {
    build(env) {
      const watermarks = byTime.withWatermarkAlignment('both', 100);
      const fast = {
        async run(ctx) {
          for (let n = 0; !ctx.signal.aborted; n++) if (!ctx.collect(n)) await ctx.ready();
        },
      };
      env.addSource(fast, { watermarks }).rebalance().map(Number).addSink(gather);
      env.addSource(queue, { watermarks }).addSink(discard());
    },
    async run(start) {
      const job = await start({ checkpoints: { dir: 'state' } });
      const reached = [];
      for (const time of [1000, 5000]) {
        await queue.push(time);
        await until(() => got.length > time + 90);
        await job.checkpoint();
        reached.push(Math.max(...got));
      }
      await job.cancel();
      return reached;
    },
  },
  stall: {
    build(env) {
      env
        .addSource(
          { name: 'quiet', run: (ctx) => (ctx.collect(5), aborted(ctx)) },
          { watermarks: byTime },
        )
        .keyBy(String)
        .window(tumblingWindows(100))
        .reduce((a, b) => a + b)
        .addSink(gather);
    },
    async run(start) {
      const job = await start();
      const warnings = warningsOf(job);
      await until(() => warnings.length > 0);
      await job.cancel();
      return warnings;
    },
  },
  hang: {
    build(env) {
      const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
      env.fromIterable([1]).rebalance().map(block).addSink(gather);
    },
    async run(start) {
      const checkpoints = { dir: 'state', interval: 50, timeout: 200 };
      const job = await start({ checkpoints, restart: { strategy: 'none' } });
      const warnings = warningsOf(job);
      return { code: (await failure(job.result)).code, warnings };
    },
  },
  slowClose: {
    build: (env) => env.fromIterable(() => [1]).addSink(discard({ close: () => sleep(16_000) })),
    run: (start) => failure(finish(start)),
  },
  log: {
    build(env) {
      const close = () => console.log('closed');
      env
        .fromIterable(endless)
        .take(20_000)
        .rebalance()
        .addSink(discard({ write: (n) => console.log(n), close }));
    },
  },
  interrupt: {
    build(env) {
      env
        .addSource(
          { run: (ctx) => (ctx.collect(5), console.log('ready'), aborted(ctx)) },
          { watermarks: byTime },
        )
        .keyBy(String)
        .window(tumblingWindows(100))
        .reduce((a, b) => a + b)
        .print('window');
    },
  },
};

export default defineJob((env, { name }) => cases[name].build(env));

export async function runCase(name, startJob) {
  const start = (options, params) =>
    startJob(import.meta.url, {
      workers: 2,
      logger: false,
      ...options,
      params: { name, ...params },
    });
  console.log(JSON.stringify(await cases[name].run(start)));
}

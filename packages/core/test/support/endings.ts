/**
 * Ends a job in every way there is, and prints what was opened and closed. Each resource is a timer
 * that would keep this process alive, and nothing here calls `process.exit`.
 */
import {
  bufferTime,
  concat,
  defer,
  finalize,
  firstValueFrom,
  mergeAll,
  NEVER,
  of,
  take,
} from 'rxjs';
import { StreamEnvironment, WatermarkStrategy } from 'tidemark';
import { until } from '../../../../test/support/until.ts';
import { aborted, gate } from './streams.ts';

const boom = () => {
  throw new Error('boom');
};

/** A job with one resource of every kind. Hooks run in the function and in the sink's writer. */
function rig(parallelism, { finite = false, fn = {}, writer = {}, run = () => {}, restart }) {
  const resources = [];
  const acquire = (name) => {
    const resource = { name, closes: 0 };
    resources.push(resource);
    const timer = setInterval(() => {}, 1e6);
    return () => {
      resource.closes++;
      clearInterval(timer);
    };
  };
  const rest = (signal) => (finite ? undefined : aborted(signal));
  const env = new StreamEnvironment({ parallelism, restart, logger: false });
  const custom = {
    async run(ctx) {
      ctx.onClose(acquire('source'));
      ctx.collect(1);
      await Promise.resolve().then(run);
      await rest(ctx.signal);
    },
  };
  function* generator() {
    const release = acquire('generator');
    try {
      do yield 2;
      while (!finite);
    } finally {
      release();
    }
  }
  async function* asyncGenerator(signal) {
    const release = acquire('async generator');
    try {
      yield 3;
      await rest(signal);
    } finally {
      release();
    }
  }
  const observable = defer(() =>
    concat(of(4), finite ? [] : NEVER).pipe(finalize(acquire('observable'))),
  );
  const seen = new Set();
  const stream = env
    .addSource(custom, { watermarks: WatermarkStrategy.forIngestionTime().withIdleness('1h') })
    .union(
      env.fromIterable(generator),
      env.fromIterable(asyncGenerator),
      env.fromObservable(observable),
    )
    .keyBy((n) => n)
    .process(() => ({
      open() {
        this.release = acquire('function');
        return fn.open?.();
      },
      processElement(n, ctx, out) {
        if (seen.has(n) && !restart) return;
        ctx.timerService.registerProcessingTimeTimer(Date.now() + 1e6);
        // Output begins once every source is at work.
        if (seen.add(n).size < 4) return;
        fn.processElement?.();
        out.collect(n);
      },
      onTimer() {},
      close() {
        this.release();
        fn.close?.();
      },
    }))
    .pipe(
      (input) => defer(() => input.pipe(finalize(acquire('pipe')))),
      bufferTime(1e6, null, 1),
      mergeAll(),
    );
  const flowing = gate();
  const sink = {
    async createWriter() {
      await writer.create?.();
      const release = acquire('writer');
      return {
        write: () => (flowing.open(), writer.write?.()),
        flush: writer.flush,
        close: () => (release(), writer.close?.()),
      };
    },
  };
  const execute = async (from = stream, options = {}) => (
    from.addSink(sink),
    (await env.execute(options)).status
  );
  const running = async (options) => {
    stream.addSink(sink);
    const job = await env.start(options);
    await flowing.opened;
    return job;
  };
  const allClosed = () => until(() => resources.every(({ closes }) => closes > 0));
  return { stream, resources, execute, running, allClosed };
}

const execute = (job) => job.execute();
const stop = (options) => async (job) => (await (await job.running()).stop(options)).status;
async function cancel({ running }) {
  const job = await running();
  await job.cancel();
  return (await job.result).status;
}

const ENDINGS = {
  'end of input': [{ finite: true }, execute],
  take: [{}, (job) => job.execute(job.stream.take(1))],
  takeWhile: [{}, (job) => job.execute(job.stream.takeWhile(() => false))],
  'Rx take': [{}, (job) => job.execute(job.stream.pipe(take(1)))],
  stop: [{}, stop()],
  'stop without draining': [{}, stop({ drain: false })],
  cancel: [{}, cancel],
  'cancel with a stuck sink': [{ writer: { write: () => new Promise(() => {}) } }, cancel],
  'cancel with a close that throws': [{ fn: { close: boom } }, cancel],
  'cancel between restarts': [
    { writer: { write: boom }, restart: { strategy: 'fixed', delay: '1h' } },
    async (rigged) => {
      const job = await rigged.running();
      await rigged.allClosed();
      await job.cancel();
      return (await job.result).status;
    },
  ],
  abort: [
    {},
    async ({ running }) => {
      const controller = new AbortController();
      const job = await running({ signal: controller.signal });
      controller.abort();
      await job.result;
    },
  ],
  'abort while opening': [
    { writer: { create: () => new Promise((resolve) => setImmediate(resolve)) } },
    (job) => {
      const controller = new AbortController();
      setImmediate(() => controller.abort());
      return job.execute(job.stream, { signal: controller.signal });
    },
  ],
  'source fails': [{ run: boom }, execute],
  'open fails': [{ fn: { open: boom } }, execute],
  'function fails': [{ fn: { processElement: boom } }, execute],
  'close fails': [{ finite: true, fn: { close: boom } }, execute],
  'createWriter fails': [{ writer: { create: boom } }, execute],
  'write fails': [{ writer: { write: async () => boom() } }, execute],
  'flush fails': [{ finite: true, writer: { flush: boom } }, execute],
  "writer's close fails": [{ finite: true, writer: { close: boom } }, execute],
  'restarts run out': [
    { writer: { write: boom }, restart: { strategy: 'fixed', delay: 0, maxFailures: 3 } },
    execute,
  ],
  break: [
    {},
    async ({ stream }) => {
      for await (const _ of stream) break;
      return 'left';
    },
  ],
  unsubscribe: [
    {},
    (job) =>
      firstValueFrom(job.stream.toObservable())
        .then(job.allClosed)
        .then(() => 'left'),
  ],
  destroy: [
    {},
    ({ stream }) =>
      new Promise((resolve) => {
        const readable = stream.toReadable();
        readable.once('data', () => readable.destroy()).once('close', () => resolve('left'));
      }),
  ],
};

const report = {};
for (const [name, [hooks, end]] of Object.entries(ENDINGS)) {
  const job = rig(Number(process.argv[2]), hooks);
  const outcome = await end(job).catch((error) => error.operator ?? error.name);
  const closesAtEnd = job.resources.map(({ closes }) => closes);
  report[name] = { outcome, resources: job.resources, closesAtEnd };
}
// Printed only when nothing is left on the event loop, so that a late second close is counted.
process.once('beforeExit', () => console.log(JSON.stringify(report)));

import { Subscription } from 'rxjs';
import { StreamEnvironment } from 'tidemark';
import { collectSink } from 'tidemark/testkit';
import { onTestFinished } from 'vitest';
import { tempDir, until } from '../../../../test/support/index.ts';

/**
 * Runs a source on the real engine, but gives it a clock of its own, so that it looks at the disk
 * only when the test says. Files change between two looks, as if the source were slow.
 */
export async function polled(create, { checkpoints = { dir: tempDir() } } = {}) {
  const clock = {
    time: 0,
    due: undefined,
    now: () => clock.time,
    schedule(action) {
      clock.due = action;
      return new Subscription(() => (clock.due = undefined));
    },
  };
  const [out, done, warnings] = [collectSink(), new AbortController(), []];
  const source = create({ until: done.signal });
  const run = {
    job: undefined,
    warnings,
    out,
    gate: Promise.resolve(),
    restoredSplits: [],
    failed: undefined,
  };
  const warn = (code) => warnings.includes(code) || warnings.push(code);

  async function start() {
    const env = new StreamEnvironment({
      checkpoints,
      logger: false,
      restart: { strategy: 'none' },
    });
    const stream = env.addSource({ ...source, run: (ctx) => source.run(watched(ctx)) }).uid('in');
    stream.addSink(out).uid('out');
    const job = await env.start();
    job.result.catch((error) => (run.failed = error));
    run.job = {
      checkpoint: () => job.checkpoint(),
      cancel: () => job.cancel(),
      crash,
      result: job.result,
    };
    await asleep();
  }

  function watched(ctx) {
    run.restoredSplits = [...ctx.restoredSplits.keys()];
    const aborted = new Promise((resolve) => ctx.signal.addEventListener('abort', resolve));
    const split = (id) => {
      const real = ctx.split(id);
      const ready = async () => (await Promise.race([run.gate, aborted]), real.ready());
      return new Proxy(real, { get: (_, key) => (key === 'ready' ? ready : real[key]) });
    };
    const own = { clock, warn, split };
    return new Proxy(ctx, {
      get: (_, key) => own[key] ?? ctx[key],
    });
  }

  async function crash(meanwhile = () => {}) {
    await run.job.cancel();
    meanwhile();
    await start();
  }

  async function asleep() {
    await until(() => clock.due || run.failed);
    if (run.failed) throw run.failed;
  }

  /** Has the source look once more. */
  async function look(elapsed = 0) {
    const { due } = clock;
    clock.time += elapsed;
    clock.due = undefined;
    due();
    await asleep();
  }

  /** Looks until the output has `count` records, and then three times more, for any that are not due. */
  async function poll({ count = 0, elapsed = 0 } = {}) {
    await look(elapsed);
    await until(
      async () => out.values.length >= count || look(),
      () => `${count} records, after ${JSON.stringify(out.values)}`,
    );
    for (let more = 0; more < 3; more++) await look();
    return out.values;
  }

  async function finish() {
    done.abort();
    await run.job.result;
    return out.values;
  }

  await start();
  onTestFinished(() => run.job.cancel());
  return Object.assign(run, { poll, finish });
}

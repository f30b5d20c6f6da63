import { StreamEnvironment } from 'tidemark';
import { queueSource } from 'tidemark/connectors';
import { checkSource, collectSink, TestEnvironment } from 'tidemark/testkit';
import { describe, expect, onTestFinished, test } from 'vitest';
import { tempDir, until } from '../../../test/support/index.ts';

const logger = { info() {}, warn() {}, error() {} };
const range = (length) => Array.from({ length }, (_, index) => index);
const collect = (queue) => new StreamEnvironment({ logger }).addSource(queue).executeAndCollect();
const codeOf = (push) => push.then(() => 'in').catch((error) => error.code);
const fateOf = async (push) => (await push).checkpointed;
/** What a promise has resolved to by the next turn of the event loop. */
const peek = (promise) =>
  Promise.race([promise, new Promise((resolve) => setImmediate(resolve, 'pending'))]);

async function simulate(queue) {
  const env = new TestEnvironment();
  const out = collectSink();
  env.addSource(queue).addSink(out);
  return { env, out, job: await env.start() };
}

async function run(queue, sink, options = {}) {
  const env = new StreamEnvironment({ logger, ...options });
  env.addSource(queue).addSink(sink);
  const job = await env.start();
  onTestFinished(() => job.cancel());
  return job;
}

/** A job whose sink holds its first item until `open` is called. */
async function stalled(queue) {
  const gate = { seen: [] };
  const opened = new Promise((resolve, reject) => Object.assign(gate, { open: resolve, reject }));
  gate.job = await run(queue, (item) => (gate.seen.push(item) === 1 ? opened : undefined));
  gate.pushes = range(20_000).map((item) => codeOf(queue.push(item)));
  await until(() => gate.seen.length > 0);
  return gate;
}

describe('a producer that outruns the job', () => {
  test('waits, within the capacity and in order', async () => {
    const queue = queueSource({ capacity: 10 });
    const { job, seen, open, pushes } = await stalled(queue);
    expect(await peek(pushes.at(-1))).toBe('pending');
    expect(queue.size).toBe(10);
    queue.close();
    open();
    await job.result;
    expect(seen).toEqual(range(20_000));
  });

  test.each([
    [{ maxWaiting: 1 }, ['in', 'in', 'in', 'BUFFER_OVERFLOW'], [0, 1, 2]],
    [{ overflow: 'fail' }, ['in', 'in', 'BUFFER_OVERFLOW', 'BUFFER_OVERFLOW'], [0, 1]],
  ])('is refused with %j', async (options, codes, items) => {
    const queue = queueSource({ capacity: 2, ...options });
    const pushes = range(4).map((item) => codeOf(queue.push(item)));
    queue.close();
    expect(await collect(queue)).toEqual(items);
    expect(await Promise.all(pushes)).toEqual(codes);
  });

  test.each([
    ['drop-oldest', [3, 4]],
    ['drop-newest', [0, 1]],
  ])('loses items to %s, with a count, a warning and receipts', async (overflow, items) => {
    const queue = queueSource({ capacity: 2, overflow });
    const fates = range(5).map((item) => fateOf(queue.push(item)));
    queue.close();
    const warnings = [];
    const env = new StreamEnvironment({ logger: { ...logger, warn: (w) => warnings.push(w) } });
    expect(await env.addSource(queue).executeAndCollect()).toEqual(items);
    expect(queue.dropped).toBe(3);
    expect(warnings).toEqual([expect.stringContaining('items are being dropped')]);
    expect(await Promise.all(fates)).toEqual(range(5).map((item) => items.includes(item)));
  });
});

describe('the end', () => {
  test('close delivers what came before, falsy items too, and refuses what comes after', async () => {
    const queue = queueSource();
    const items = [0, '', false, null, undefined, NaN];
    for (const item of items) await queue.push(item);
    queue.close();
    expect(await codeOf(queue.push('b'))).toBe('QUEUE_CLOSED');
    expect(await collect(queue)).toEqual(items);
  });

  test.each(['cancel', 'failure'])('a %s settles every waiting push', async (how) => {
    const queue = queueSource({ capacity: 10 });
    const { job, reject, pushes } = await stalled(queue);
    if (how === 'cancel') await job.cancel();
    else reject(new Error('sink broke'));
    expect((await Promise.all(pushes)).at(-1)).toBe('QUEUE_CLOSED');
    const error = await queue.push(0).catch((thrown) => thrown);
    expect(error.cause?.cause.message).toBe(how === 'cancel' ? undefined : 'sink broke');
  });

  test('a job that cannot open settles them too', async () => {
    const queue = queueSource({ capacity: 1 });
    const outcomes = Promise.all([fateOf(queue.push(1)), codeOf(queue.push(2))]);
    const sink = { createWriter: () => Promise.reject(new Error('no database')) };
    await expect(run(queue, sink)).rejects.toThrow('no database');
    expect(await outcomes).toEqual([false, 'QUEUE_CLOSED']);
  });

  test('a stop delivers exactly the items that got in', async () => {
    const queue = queueSource({ capacity: 10 });
    const { job, seen, open, pushes } = await stalled(queue);
    const stopped = job.stop();
    open();
    await stopped;
    const accepted = (await Promise.all(pushes)).filter((code) => code === 'in').length;
    expect(accepted).toBeLessThan(20_000);
    expect(seen).toEqual(range(accepted));
  });

  test('a second job is refused, and the first goes on', async () => {
    const queue = queueSource();
    const { env, out } = await simulate(queue);
    await expect(collect(queue)).rejects.toMatchObject({ code: 'QUEUE_IN_USE' });
    await queue.push('a');
    await env.settle();
    expect(out.values).toEqual(['a']);
  });
});

describe('checkpoints', () => {
  test('an empty queue takes them, a restart replays, and receipts wait for them', async () => {
    const queue = queueSource();
    const { env, job, out } = await simulate(queue);
    await job.checkpoint();
    const a = await queue.push('a');
    await env.settle();
    expect(await peek(a.checkpointed)).toBe('pending');
    await job.checkpoint();
    expect(await peek(a.checkpointed)).toBe(true);
    const b = await queue.push('b');
    await job.crash();
    await job.crash();
    expect(out.values).toEqual(['a', 'b']);
    expect(await peek(b.checkpointed)).toBe('pending');
    await job.cancel();
    expect(await b.checkpointed).toBe(false);
  });

  test('pushes go on waiting through a restart', async () => {
    const queue = queueSource({ capacity: 2 });
    const seen = new Set();
    let failures = 3;
    const sink = (item) => {
      if (item % 10 === 9 && failures-- > 0) throw new Error('hiccup');
      seen.add(item);
    };
    const restart = { strategy: 'fixed', delay: 0 };
    const job = await run(queue, sink, { checkpoints: { dir: tempDir() }, restart });
    const fates = Promise.all(range(50).map((item) => fateOf(queue.push(item))));
    queue.close();
    await job.result;
    expect([...seen]).toEqual(range(50));
    expect(await fates).not.toContain(false);
  });

  test('the queue asks for one when it keeps too much', async () => {
    const queue = queueSource({ maxUncheckpointed: 4 });
    const { env, out } = await simulate(queue);
    const fates = range(10).map((item) => fateOf(queue.push(item)));
    await env.settle();
    expect(out.values).toEqual(range(10));
    expect(await Promise.all(fates.map(peek))).toEqual(range(10).map((n) => n < 8 || 'pending'));
  });

  test("a new queue skips nothing on restoring another queue's checkpoint", async () => {
    const options = { checkpoints: { dir: tempDir() } };
    const seen = [];
    for (const item of ['a', 'b']) {
      const queue = queueSource();
      const job = await run(queue, (each) => void seen.push(each), options);
      const receipt = await queue.push(item);
      await job.stop();
      expect(await receipt.checkpointed).toBe(true);
    }
    expect(seen).toEqual(['a', 'b']);
  });

  test('without them, receipts tell which items a restart has lost', async () => {
    const queue = queueSource();
    const fates = ['bad', 'good'].map((item) => fateOf(queue.push(item)));
    queue.close();
    const sink = (item) => expect(item).toBe('good');
    await run(queue, sink, { restart: { strategy: 'fixed', delay: 0 } });
    expect(await Promise.all(fates)).toEqual([false, true]);
  });
});

test.each([false, true])('queueSource keeps the contract (endless: %s)', async (endless) => {
  const report = await checkSource({
    records: [0, 'one', null, 3],
    endless,
    async create(records) {
      const queue = queueSource();
      for (const record of records) await queue.push(record);
      if (!endless) queue.close();
      return { source: () => queue };
    },
  });
  expect(report.kept).toEqual(['delivery', 'backpressure', 'cancellation', 'resume']);
});

test.each([{ capacity: 0 }, { overflow: 'drop' }, { size: 1 }])('refuses %j', (options) => {
  expect(() => queueSource(options)).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
});

test('without checkpoints, a savepoint vouches only for the items before it', async () => {
  const [queue, seen] = [queueSource(), []];
  const job = await run(queue, (item) => void seen.push(item));
  const before = fateOf(queue.push('a'));
  await until(() => seen.length === 1);
  await job.savepoint(`${tempDir()}/savepoint`);
  const after = fateOf(queue.push('b'));
  await until(() => seen.length === 2);
  await job.cancel();
  expect([await before, await after]).toEqual([true, false]);
});

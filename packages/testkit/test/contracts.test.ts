import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { checkSink, checkSource } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';

const records = ['a', 'b', 'c', 'd'];
const never = new Promise(() => {});
// Only a fault that shows as a hang gets the short limit, so that a busy machine fails nothing else.
const HANGS = { timeout: '500ms' };

/** A log that is read by offset, with at most one fault. */
const log =
  (fault, guarantee = 'exactly-once') =>
  () => {
    let open = 0;
    let acknowledged = 0;
    const source = () => {
      let inClosure = 0;
      return {
        guarantee,
        async run(ctx) {
          open++;
          ctx.onClose(() => {
            if (fault !== 'leaks') open--;
          });
          ctx.position ??= 0;
          if (fault === 'position in a closure') ctx.position = inClosure;
          if (guarantee === 'at-least-once') ctx.position = acknowledged;
          ctx.onCheckpoint(() => {
            const { position } = ctx;
            return () => void (acknowledged = Math.max(acknowledged, position));
          });
          while (ctx.position < records.length - (fault === 'drops the last' ? 1 : 0)) {
            if (ctx.signal.aborted && fault !== 'reads on') return;
            const record = records[fault === 'backwards' ? 3 - ctx.position : ctx.position];
            if (fault === 'moves early') await setTimeout(15, ctx.position++);
            const more = ctx.collect(record);
            if (fault !== 'moves early' && fault !== 'moves late') inClosure = ++ctx.position;
            if (fault === 'acknowledges early') acknowledged = ctx.position;
            if (!more && fault !== 'never waits') await ctx.ready();
            if (fault === 'moves late') ctx.position++;
          }
          if (fault === 'deaf') await never;
          if (fault === 'endless' && !ctx.signal.aborted) await once(ctx.signal, 'abort');
        },
      };
    };
    return { source, openResources: () => open };
  };

describe.concurrent('checkSource', () => {
  test.each([
    ['a bounded source', log(), {}],
    ['an endless source', log('endless'), { endless: true }],
    ['a source that acknowledges', log(undefined, 'at-least-once'), {}],
  ])('passes %s', async (_, create, options) => {
    expect(await checkSource({ records, create, ...options })).toEqual({
      kept: ['delivery', 'clean-up', 'backpressure', 'cancellation', 'resume'],
      skipped: {},
    });
  });

  test.each([
    ['drops the last', 'delivery', "lost [ 'd' ]"],
    ['backwards', 'delivery', 'out of order'],
    ['endless', 'delivery', 'had not finished after 500 ms', HANGS],
    ['never waits', 'backpressure', 'emitted 3 more records'],
    ['reads on', 'cancellation', 'after ctx.signal aborted'],
    ['deaf', 'cancellation', 'run had not returned', { endless: true, ...HANGS }],
    ['position in a closure', 'resume', "repeated [ 'a' ]"],
    ['moves late', 'resume', "repeated [ 'a' ]"],
    ['moves early', 'resume', 'lost'],
    ['acknowledges early', 'resume', "lost [ 'b' ]", {}, 'at-least-once'],
    ['leaks', 'clean-up', 'openResources() still gave 1', HANGS],
  ])('finds the fault "%s"', async (fault, promise, found, options, guarantee) => {
    const check = checkSource({ records, create: log(fault, guarantee), ...options });
    const error = await check.catch((thrown) => thrown);
    expect(error.code).toBe('CONTRACT_BROKEN');
    expect(error.message).toContain(`The source broke its promise of ${promise}.`);
    expect(error.message).toContain(found);
  });

  test('says what it did not try, compares what select picks, and closes each fixture', async () => {
    let fixtures = 0;
    const report = await checkSource({
      records: ['A', 'B', 'C', 'D'],
      select: (record) => record.toUpperCase(),
      create() {
        fixtures++;
        return { source: log(undefined, 'at-most-once')().source, close: () => fixtures-- };
      },
    });
    expect(Object.keys(report.skipped)).toEqual(['clean-up', 'resume']);
    expect(fixtures).toBe(0);
  });

  test.each([
    [{ records: ['a'] }, 'at least three records'],
    [{ overrun: 3 }, 'from 0 to 2'],
    [{ endles: true }, 'has no option'],
    [{ create: () => ({ run() {} }) }, 'an object with a source() method'],
  ])('refuses %o', async (options, message) => {
    await expect(checkSource({ records, create: log(), ...options })).rejects.toThrow(message);
  });
});

/** A database with two-phase transactions, and a sink for it with at most one fault. */
const database = (fault) => () => {
  const visible = [];
  const prepared = new Map();
  let ids = 0;
  let open = 0;
  let stalled = false;
  const createWriter = (ctx) => {
    let buffer = [];
    open++;
    return {
      write(record) {
        if (fault !== 'drops one' || record !== 'c') buffer.push(record);
        return stalled && fault !== 'buffers without bound' ? never : undefined;
      },
      prepareCommit() {
        if (fault === 'publishes early') visible.push(...buffer.splice(0));
        prepared.set(++ids, { rows: buffer, subtask: ctx.subtaskIndex });
        buffer = [];
        return ids;
      },
      commit(id) {
        visible.push(...(prepared.get(id)?.rows ?? []));
        if (fault !== 'commits twice') prepared.delete(id);
      },
      snapshotState: () => ctx.subtaskIndex,
      recover() {
        if (fault === 'assumes its layout' && ctx.restoredState.length > 1)
          throw new Error('Whose state is this?');
      },
      close() {
        if (fault === 'rolls back in close') prepared.clear();
        if (fault === 'publishes in close') visible.push(...buffer);
        if (fault !== 'leaks') open--;
        return stalled && fault === 'close waits for the write' ? never : undefined;
      },
    };
  };
  return {
    sink: () => ({ guarantee: 'exactly-once', createWriter }),
    read: () => visible,
    stall: () => (stalled = true),
    openResources: () => open,
  };
};

/** An at-least-once sink that batches its writes. */
const batching = (flushes) => () => {
  const visible = [];
  const createWriter = () => {
    const buffer = [];
    const send = () => void visible.push(...buffer.splice(0));
    return {
      write: (record) => buffer.push(record),
      flush: flushes ? send : undefined,
      close: send,
    };
  };
  return { sink: () => ({ createWriter }), read: () => visible };
};

describe.concurrent('checkSink', () => {
  test('passes a transactional sink', async () => {
    const { kept, skipped } = await checkSink({ records, create: database() });
    expect(skipped).toEqual({});
    expect(kept).toEqual([
      'delivery',
      'clean-up',
      'cancellation',
      'backpressure',
      'idempotent commit',
      'commit after a crash',
      'recovery',
      'rescaling',
    ]);
  });

  test('lets an at-least-once sink repeat records, but not leave them to close', async () => {
    expect((await checkSink({ records, create: batching(true) })).kept).toContain('recovery');
    await expect(checkSink({ records, create: batching(false) })).rejects.toThrow(
      /promise of durability[^]*\[ 'a' \] came out only in close/,
    );
  });

  test.each([
    ['drops one', 'delivery', "lost [ 'c' ]"],
    [
      'buffers without bound',
      'backpressure',
      'more than 5000 records',
      { capacity: 5000, quietPeriod: 200 },
    ],
    ['close waits for the write', 'cancellation', 'had not closed', HANGS],
    ['commits twice', 'idempotent commit', "repeated [ 'a' ]"],
    ['rolls back in close', 'commit after a crash', "lost [ 'a' ]"],
    ['publishes in close', 'recovery', 'repeated'],
    ['publishes early', 'recovery', 'crash in the next checkpoint'],
    ['assumes its layout', 'rescaling', 'Whose state is this?'],
    ['leaks', 'clean-up', 'openResources() still gave 2', HANGS],
  ])('finds the fault "%s"', async (fault, promise, found, options) => {
    const check = checkSink({ records, create: database(fault), ...options });
    const error = await check.catch((thrown) => thrown);
    expect(error.code).toBe('CONTRACT_BROKEN');
    expect(error.message).toContain(`The sink broke its promise of ${promise}.`);
    expect(error.message).toContain(found);
  });
});

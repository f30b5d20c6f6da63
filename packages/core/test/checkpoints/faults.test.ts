import fc from 'fast-check';
import type { CheckpointStorage, Source } from 'tidemark';
import { TestEnvironment } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { count, ledger, memory, type Operate } from './support.ts';

/** Emits two keys for each checkpoint, so that every run makes the same calls. */
const paced = (keys: readonly string[]): Source<string, number> => ({
  guarantee: 'exactly-once',
  async run(ctx) {
    let resume = () => {};
    ctx.onCheckpoint(() => resume());
    ctx.signal.addEventListener('abort', () => resume());
    for (ctx.position ??= 0; ctx.position < keys.length && !ctx.signal.aborted;) {
      ctx.collect(keys[ctx.position++]!);
      if (ctx.position % 2 === 1) continue;
      ctx.requestCheckpoint();
      await new Promise<void>((resolve) => (resume = resolve));
    }
  },
});

/** A fault is `operation#n before` or `operation#n after`: the nth call fails, around its effect. */
async function run(
  keys: readonly string[],
  parallelisms: readonly number[],
  faults: readonly string[],
) {
  const calls: string[] = [];
  const counts = new Map<string, number>();
  const struck: string[] = [];
  const strike = (fault: string) => {
    if (faults.includes(fault)) throw new Error(`injected ${(struck.push(fault), fault)}`);
  };
  const operate: Operate = async (name, effect) => {
    counts.set(name, (counts.get(name) ?? 0) + 1);
    const call = `${name}#${counts.get(name)}`;
    calls.push(call);
    strike(`${call} before`);
    const result = await effect();
    strike(`${call} after`);
    return result;
  };
  const files = memory();
  const storage: CheckpointStorage = {
    open: () => operate('storage.open', () => {}),
    list: () => operate('storage.list', () => files.list()),
    read: (id) => operate('storage.read', () => files.read(id)),
    write: (id, parts) => operate('storage.write', () => files.write(id, parts)),
    remove: (id) => operate('storage.remove', () => files.remove(id)),
    close: () => operate('storage.close', () => {}),
  };
  const out = ledger<string>(operate);
  // One parallelism restarts within the job. Several stand for a program that is started again.
  const restart =
    parallelisms.length > 1
      ? ({ strategy: 'none' } as const)
      : ({ strategy: 'fixed', delay: 0 } as const);
  for (let start = 0; ; start++) {
    const parallelism = parallelisms[start % parallelisms.length]!;
    const env = new TestEnvironment({
      parallelism,
      restart,
      checkpoints: { storage, retain: 1 },
    });
    count(env.addSource(paced(keys))).addSink(out.sink);
    try {
      await env.execute();
      return { calls, struck, published: out.published().toSorted(), staged: out.staged.size };
    } catch (error) {
      if (!String(error).includes('injected')) throw error;
    }
  }
}

const expected = (keys: readonly string[]) =>
  keys
    .map((key, i) => `${key}:${keys.slice(0, i + 1).filter((other) => other === key).length}`)
    .toSorted();

test.each([[[1]], [[3, 2]]])(
  'each storage and sink operation fails in turn, before and after its effect, at parallelism %j',
  async (parallelisms) => {
    const keys = 'abcadba'.split('');
    const failed = new Set<string>();
    // The second round begins with a failed commit, and so reaches the operations of a restore.
    for (const first of [[], ['commit#2 before']]) {
      const { calls } = await run(keys, parallelisms, first);
      for (const call of calls.slice(calls.indexOf('commit#2') * first.length + first.length)) {
        for (const fault of [`${call} before`, `${call} after`]) {
          const outcome = await run(keys, parallelisms, [...first, fault]);
          expect(outcome, fault).toMatchObject({ published: expected(keys), staged: 0 });
          expect(outcome.struck).toContain(fault);
          failed.add(call.split('#')[0]!);
        }
      }
    }
    expect([...failed].toSorted().join(' ')).toBe(
      'close commit createWriter flush prepareCommit recover storage.close storage.list storage.open storage.read storage.remove storage.write write',
    );
  },
);

test('any input is published exactly once under any few faults', async () => {
  const operations =
    'createWriter write flush prepareCommit commit recover close storage.list storage.read storage.write storage.remove';
  const fault = fc
    .tuple(
      fc.constantFrom(...operations.split(' ')),
      fc.integer({ min: 1, max: 5 }),
      fc.constantFrom('before', 'after'),
    )
    .map(([name, nth, when]) => `${name}#${nth} ${when}`);
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...'abcde'.split('')), { maxLength: 12 }),
      fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 3 }),
      fc.array(fault, { minLength: 1, maxLength: 8 }),
      async (keys, parallelisms, faults) => {
        expect(await run(keys, parallelisms, faults)).toMatchObject({
          published: expected(keys),
          staged: 0,
        });
      },
    ),
    { seed: 3, numRuns: 100 },
  );
});

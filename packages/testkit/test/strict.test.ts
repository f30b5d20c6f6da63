import { listState, mapState, valueState } from 'tidemark';
import type { Collector, DataStream, KeyedProcessContext, StateOptions } from 'tidemark';
import {
  broadcastProcessHarness,
  collectSink,
  keyedProcessHarness,
  TestEnvironment,
  testSource,
} from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';

type Row = { id: string; n: number };
type Build = (rows: DataStream<Row>) => DataStream<unknown>;
const rules = mapState<string, Row>('rules');
const code = (expected: string) => expect.objectContaining({ code: expected });
const bump = (row: Row) => (row.n++, row);

class Cart {
  items = 1;
}

async function run(build: Build, options: { strict?: boolean } = {}) {
  const env = new TestEnvironment({ parallelism: 2, ...options });
  const rows = testSource<Row>();
  const out = collectSink();
  build(env.addSource(rows)).addSink(out);
  await env.start();
  await rows.emit({ id: 'a', n: 1 });
  await rows.emit({ id: 'a', n: 2 });
  await rows.end();
  return out.values;
}

const onBroadcast =
  (handle: (row: Row, state: Map<string, Row>, subtask: number) => void): Build =>
  (rows) =>
    rows
      .keyBy((row) => row.id)
      .connect(rows.map((row) => ({ ...row })).broadcast(rules))
      .process({
        processElement: (row, _, out) => out.collect(row.n),
        processBroadcastElement: (row, ctx) =>
          handle(row, ctx.getBroadcastState(rules), ctx.subtaskIndex),
      });

const faults: Record<string, [code: string, message: RegExp, build: Build]> = {
  'an instance that crosses subtasks': [
    'NOT_SERIALIZABLE',
    /from "map".*an instance of Cart at \.cart/,
    (rows) =>
      rows
        .map(() => ({ cart: new Cart() }))
        .rebalance()
        .map(() => 1),
  ],
  'an instance that is in state between two checkpoints': [
    'NOT_SERIALIZABLE',
    /"scan".*an instance of Cart/,
    (rows) => rows.scan<unknown>((_, { n }) => (n === 1 ? new Cart() : n), 0),
  ],
  'a change to a record that another branch gets': [
    'SHARED_RECORD_CHANGED',
    /Operator "bump"/,
    (rows) =>
      rows
        .filter(() => true)
        .map(bump)
        .name('bump')
        .union(rows),
  ],
  'the same, beyond a channel': [
    'SHARED_RECORD_CHANGED',
    /Operator "bump"/,
    (rows) =>
      rows
        .filter(() => true)
        .rebalance()
        .map(bump)
        .name('bump')
        .union(rows),
  ],
  'a reduce that changes the shared record it started from': [
    'SHARED_RECORD_CHANGED',
    /Operator "reduce"/,
    (rows) =>
      rows
        .keyBy((row) => row.id)
        .reduce(bump)
        .union(rows),
  ],
  'a change to a broadcast record': [
    'SHARED_RECORD_CHANGED',
    /Operator "process"/,
    onBroadcast((row) => bump(row)),
  ],
  'broadcast state that depends on the subtask': [
    'BROADCAST_STATE_DIVERGED',
    /state "rules" differs between subtasks/,
    onBroadcast((row, state, n) => state.set(row.id, { ...row, n })),
  ],
  'a collector kept for the next call': [
    'CONTEXT_ESCAPED',
    /used collect after the call/,
    (rows) =>
      rows.process(() => {
        let kept: Collector<Row>;
        return { processElement: (row, _, out: Collector<Row>) => (kept ??= out).collect(row) };
      }),
  ],
};

describe.for(Object.entries(faults))('%s', ([, [expected, message, build]]) => {
  test('is reported by default', async () => {
    const failure = { code: expected, message: expect.stringMatching(message) };
    await expect(run(build)).rejects.toMatchObject(failure);
  });

  test('passes with strict: false, as in production', async () => {
    expect(await run(build, { strict: false })).not.toEqual([]);
  });
});

test('a record that nobody shares may be changed, and equal broadcast state passes', async () => {
  expect(await run((rows) => rows.map(bump).map((row) => row.n))).toEqual([2, 3]);
  expect(await run(onBroadcast((row, state) => state.set(row.id, row)))).toEqual([1, 2]);
});

test('a collect sink keeps each record as it was', async () => {
  const all: number[] = [];
  expect(await run((rows) => rows.map(({ n }) => (all.push(n), all)))).toEqual([[1], [1, 2]]);
});

test.for([
  ['get', (state: ReadonlyMap<string, Row>) => state.get('a')!],
  ['iteration', (state: ReadonlyMap<string, Row>) => [...state][0]![1]],
] as const)('a broadcast value reached by %s may not be changed', ([, reach]) => {
  const step = (strict: boolean) => {
    const harness = broadcastProcessHarness<null, null, Row>(
      {
        processBroadcastElement() {},
        processElement: (_, ctx, out) => out.collect(bump(reach(ctx.getBroadcastState(rules)))),
      },
      { broadcast: rules, strict },
    );
    harness.broadcastState(rules).set('a', { id: 'a', n: 0 });
    harness.processElement(null);
    return harness.values;
  };
  expect(() => step(true)).toThrow(code('BROADCAST_STATE_READ_ONLY'));
  expect(step(false)).toEqual([{ id: 'a', n: 1 }]);
});

test('a context kept for a timer is reported', () => {
  let kept: KeyedProcessContext<string>;
  const harness = keyedProcessHarness<string, string, string>(
    {
      processElement: (_, ctx) => (kept = ctx).timerService.registerProcessingTimeTimer(1),
      onTimer: (_time, _, out) => out.collect(kept.currentKey),
    },
    { keyBy: (key) => key },
  );
  harness.processElement('a');
  expect(() => harness.advance(1)).toThrow(code('CONTEXT_ESCAPED'));
});

test("state comes back from the user's codec, so what that loses shows at once", () => {
  const lossy: StateOptions<number> = { codec: { encode: Math.floor, decode: Number } };
  const last = valueState('last', lossy);
  const harness = keyedProcessHarness<number, number, never>(
    { processElement: (value, ctx) => ctx.getState(last).update(value) },
    { keyBy: () => 0 },
  );
  harness.processElement(1.5);
  expect(harness.state(0, last).value()).toBe(1);
});

test('large state is checked less often, but always at the end', () => {
  const items = listState<unknown>('items');
  const harness = keyedProcessHarness<number, unknown, never>(
    { processElement: (value, ctx) => ctx.getState(items).add(value) },
    { keyBy: () => 0 },
  );
  harness.processElement('x'.repeat(100_000));
  harness.processElement(new Cart());
  expect(() => harness.end()).toThrow(code('NOT_SERIALIZABLE'));
});

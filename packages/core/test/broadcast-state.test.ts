import {
  mapState,
  valueState,
  type KeyedBroadcastContext,
  type KeyedBroadcastProcessFunction,
} from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';

const rules = mapState<string, number>('rules');
const total = valueState<number>('total');

async function start(
  fn: Partial<KeyedBroadcastProcessFunction<string, string, number, unknown>>,
  parallelism = 1,
) {
  const env = new TestEnvironment({ parallelism });
  const [words, updates, out] = [testSource<string>(), testSource<number>(), collectSink()];
  env
    .addSource(words)
    .keyBy((word) => word)
    .connect(env.addSource(updates).broadcast(rules))
    .process({
      processElement: (_, ctx) =>
        ctx.getState(total).update((ctx.getState(total).value() ?? 0) + 1),
      processBroadcastElement: (n, ctx) => void ctx.getBroadcastState(rules).set('n', n),
      ...fn,
    })
    .addSink(out);
  return { words, updates, out, job: await env.start() };
}

test('every subtask has a copy, which a crash restores, and no record waits for it', async () => {
  const env = new TestEnvironment({ parallelism: 3 });
  const [words, updates, out] = [testSource<string>(), testSource<number>(), collectSink()];
  env
    .addSource(words)
    .rebalance()
    .connect(env.addSource(updates).broadcast(rules))
    .process({
      processElement: (_, ctx, out) =>
        out.collect(`${ctx.subtaskIndex}:${ctx.getBroadcastState(rules).get('n')}`),
      processBroadcastElement: (n, ctx) => void ctx.getBroadcastState(rules).set('n', n),
    })
    .addSink(out);
  const job = await env.start();
  await words.emit('early');
  await updates.emit(7);
  await job.checkpoint();
  await job.crash();
  for (const word of 'abc') await words.emit(word);
  expect(new Set(out.values)).toEqual(new Set(['0:undefined', '0:7', '1:7', '2:7']));
  await job.cancel();
});

test.each([1, 4])(
  'applyToKeyedState visits each key that holds the state once, at parallelism %i',
  async (parallelism) => {
    const { words, updates, out, job } = await start(
      {
        processBroadcastElement: (least, ctx, out) =>
          ctx.applyToKeyedState(total, (key, state) => {
            const held = state.value()!;
            out.collect(`${least}:${key}${held}`);
            state.clear();
            if (held >= least) state.update(held + 1);
          }),
      },
      parallelism,
    );
    for (const word of 'abacc') await words.emit(word);
    await job.checkpoint();
    await job.crash();
    for (const least of [2, 9, 10]) await updates.emit(least);
    expect(out.values.map(String).sort()).toEqual(['2:a2', '2:b1', '2:c2', '9:a3', '9:c3']);
    await job.cancel();
  },
);

test('timers wait for the watermark of the broadcast input too, and read broadcast state', async () => {
  const { words, updates, out, job } = await start({
    processElement: (_, ctx) => ctx.timerService.registerEventTimeTimer(5),
    onTimer: (_, ctx, out) => out.collect([...ctx.getBroadcastState(rules)]),
  });
  await words.emit('a');
  await words.watermark(10);
  await updates.emit(7);
  expect(out.values).toEqual([]);
  await updates.end();
  expect(out.values).toEqual([[['n', 7]]]);
  await job.cancel();
});

test.each(['set', 'delete', 'clear'] as const)(
  '%s is refused outside the broadcast side',
  async (method) => {
    const { words } = await start({
      processElement: (_, ctx) =>
        void (ctx.getBroadcastState(rules) as Map<string, number>)[method]('n', 1),
    });
    await expect(words.emit('a')).rejects.toMatchObject({ code: 'BROADCAST_STATE_READ_ONLY' });
  },
);

// The types hide what the broadcast side may not use.
const untyped = (ctx: KeyedBroadcastContext): any => ctx;

test.each<[string, (ctx: KeyedBroadcastContext) => unknown, string]>([
  ['keyed state', (ctx) => untyped(ctx).getState(total).value(), 'NO_CURRENT_KEY'],
  [
    'keyed state after a visit',
    (ctx) => (ctx.applyToKeyedState(total, () => {}), untyped(ctx).getState(total).value()),
    'NO_CURRENT_KEY',
  ],
  ['timers', (ctx) => untyped(ctx).timerService, 'NO_CURRENT_KEY'],
  [
    'state that was not broadcast',
    (ctx) => ctx.getBroadcastState(mapState('other')),
    'UNKNOWN_BROADCAST_STATE',
  ],
  ['a name for a descriptor', (ctx) => ctx.getBroadcastState('rules' as never), 'INVALID_OPTION'],
  [
    'an async visitor',
    (ctx) => ctx.applyToKeyedState(total, (async () => {}) as never),
    'ASYNC_CALLBACK',
  ],
])('the broadcast side refuses %s', async (_, action, code) => {
  const { words, updates } = await start({ processBroadcastElement: (_, ctx) => void action(ctx) });
  await words.emit('a');
  await expect(updates.emit(1)).rejects.toMatchObject({ code });
});

test('only map state without a ttl can be broadcast', () => {
  const stream = new TestEnvironment().fromIterable([1]);
  expect(() => stream.broadcast(total as never)).toThrow('described by mapState');
  expect(() => stream.broadcast(mapState('brief', { ttl: '1s' }))).toThrow('without a ttl');
});

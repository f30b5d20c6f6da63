import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { listState, mapState, StreamEnvironment, valueState, type StateOptions } from 'tidemark';
import { TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { until } from '../../../../test/support/index.ts';
import { aborted, count, eventsOf, memory, open, range, runs } from './support.ts';

/** What a later run finds in each kind of state that `values` were put into. */
async function throughState<T>(values: T[], options: StateOptions<T> = {}) {
  const [value, list, map] = [
    valueState<T>('v', options),
    listState<T>('l', options),
    mapState<number, T>('m', options),
  ];
  const unkeyed = listState<T>('o', options);
  const next = runs();
  const found = {
    value: [] as unknown[],
    list: [] as unknown[],
    map: [] as unknown[],
    unkeyed: [] as unknown[],
  };
  for (const round of [1, 2]) {
    const env = next();
    env
      .addSource(open(range(round * values.length)))
      .keyBy((i) => i % values.length)
      .process({
        open: (ctx) => void (found.unkeyed = [...ctx.getOperatorState(unkeyed)]),
        processElement(i, ctx) {
          if (round === 1) {
            ctx.getState(value).update(values[i]);
            ctx.getState(list).add(values[i]!);
            ctx.getState(map).set(0, values[i]!);
            return ctx.getOperatorState(unkeyed).add(values[i]!);
          }
          found.value.push(ctx.getState(value).value());
          found.list.push(...ctx.getState(list));
          found.map.push(ctx.getState(map).get(0));
        },
      })
      .addSink(() => {});
    await (await env.start()).stop();
  }
  return Object.values(found);
}

class Cart {
  items = ['tea'];
}

test('any plain value comes back as it went in', async () => {
  const text = fc.string({
    unit: fc.nat(0xffff).map((unit) => String.fromCharCode(unit)),
    maxLength: 80,
    size: 'max',
  });
  const leaves = [
    text,
    fc.string({ maxLength: 200, size: 'max' }),
    fc.double(),
    fc.integer(),
    fc.nat(300),
    fc.bigInt(),
    fc.boolean(),
    fc.constantFrom(null, undefined),
    fc.date({ noInvalidDate: true }),
  ];
  const anything = fc.anything({
    values: leaves,
    maxDepth: 3,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withSparseArray: true,
    withNullPrototype: true,
  });
  await fc.assert(
    fc.asyncProperty(fc.array(anything, { minLength: 10, maxLength: 20 }), async (values) => {
      for (const found of await throughState(values)) deepStrictEqual(found, values);
    }),
    { seed: 3, numRuns: 25 },
  );
});

test('so do the awkward ones', async () => {
  const cycle: Record<string, unknown> = { shared: range(40).map(() => ({})) };
  Object.assign(cycle, { self: cycle, again: (cycle.shared as object[])[30] });
  const { buffer } = Uint8Array.from(range(32));
  const values = [
    cycle,
    -0,
    NaN,
    '\ud800',
    -(2n ** 100n),
    /a+/giu,
    buffer,
    Buffer.from('abc'),
    new DataView(buffer, 3, 4),
    new Float64Array(buffer, 8, 2),
    new BigInt64Array([-1n]),
    JSON.parse('{"__proto__":{"x":1}}'),
    Object.fromEntries(range(100).map((i) => [`f${i}`, i])),
    range(300).map((i) => ({ [`shape${i}`]: i })),
  ];
  for (const found of await throughState(values)) {
    deepStrictEqual(found, values);
    const copy = found[0] as { self: unknown; again: unknown; shared: unknown[] };
    expect(copy.self).toBe(copy);
    expect(copy.again).toBe(copy.shared[30]);
  }
});

test.each([
  [new Cart(), 'an instance of Cart'],
  [{ carts: [new Cart()] }, 'an instance of Cart at .carts[0]'],
  [new Map([['f', () => {}]]), 'a function at .get(f)'],
  [new (class Tally extends Map {})(), 'an instance of Tally'],
  [new Error('x'), 'an instance of Error'],
  [[Symbol('s')], 'a symbol at [0]'],
])('%o is refused by the name of its state', async (value, culprit) => {
  // Strict mode would refuse the value before the checkpoint does.
  const env = new TestEnvironment({ strict: false });
  const state = valueState('basket');
  env
    .addSource(open([1]))
    .keyBy((n) => n)
    .process({ processElement: (_, ctx) => ctx.getState(state).update(value) })
    .addSink(() => {});
  await expect((await env.start()).checkpoint()).rejects.toMatchObject({
    code: 'NOT_SERIALIZABLE',
    message: expect.stringContaining(`State "basket" holds ${culprit},`),
  });
});

test('a codec brings a class instance back', async () => {
  const codec = {
    encode: (cart: Cart) => cart.items,
    decode: (items: unknown) => Object.assign(new Cart(), { items }),
  };
  for (const found of await throughState([new Cart()], { codec }))
    expect(found).toStrictEqual([new Cart()]);
});

test.each([() => {}, () => JSON.parse('{'), async () => 1])(
  'a codec that encodes by %s is refused by the name of its state',
  async (encode) => {
    await expect(throughState([1], { codec: { encode, decode: Number } })).rejects.toMatchObject({
      code: 'NOT_SERIALIZABLE',
      message: expect.stringMatching(/State "." could not be stored through its codec/),
    });
  },
);

test.each([3, 20_000])(
  'changes after the barrier stay out of a checkpoint of %i keys',
  async (keys) => {
    const env = new StreamEnvironment({ checkpoints: { storage: memory() }, logger: false });
    const box = valueState<{ n: number }>('box');
    let round = 0;
    let encoded = 0;
    let encodedAtFirstChange: number | undefined;
    const encode = (n: number) => {
      // One slow item uses up the first slice, however fast the machine is.
      if (encoded++ === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      return n;
    };
    const watched = valueState<number>('watched', { codec: { encode, decode: Number } });
    const found = new Map<number, number | undefined>();
    env
      .addSource<number>({
        guarantee: 'exactly-once',
        async run(ctx) {
          const emit = async (all: number[]) => {
            for (const key of all) if (!ctx.collect(key)) await ctx.ready();
          };
          await emit(range(++round === 1 ? keys : 2 * keys));
          if (round === 3) return;
          ctx.requestCheckpoint();
          await new Promise<void>((resolve) => ctx.onCheckpoint(() => resolve()));
          round++;
          await emit([...range(keys).toReversed(), ...range(keys).map((key) => keys + key)]);
          await aborted(ctx.signal);
        },
      })
      .keyBy((key) => key)
      .process({
        processElement(key, ctx) {
          const state = ctx.getState(box);
          if (round === 3) return void found.set(key, state.value()?.n);
          if (round === 1) return (ctx.getState(watched).update(0), state.update({ n: 1 }));
          // Changes in place, keys that go, and new keys that take their slots.
          encodedAtFirstChange ??= encoded;
          if (key >= keys) state.update({ n: 2 });
          else if (key % 2 === 0) state.value()!.n++;
          else for (const each of [state, ctx.getState(watched)]) each.clear();
        },
      })
      .addSink(() => {});
    const job = await env.start();
    await until(() => eventsOf(job, 'checkpoint').length > 0);
    await job.cancel();
    expect(encodedAtFirstChange! < keys, 'records ran while the state was being written').toBe(
      keys > 3,
    );
    await env.execute();
    expect([...found.values()]).toEqual(range(2 * keys).map((key) => (key < keys ? 1 : undefined)));
  },
);

test('maxKeys bounds the keys of a subtask, on restore too', async () => {
  const next = runs();
  const start = (maxKeys: number, source = open('abc'.split(''))) => {
    const env = next({ maxKeys });
    count(env.addSource(source)).addSink(() => {});
    return env.start();
  };
  const tooMany = {
    code: 'TOO_MANY_KEYS',
    message: expect.stringContaining('Raise the parallelism'),
  };
  const input = testSource<string>();
  const job = await start(3, input);
  for (const key of 'abca') await input.emit(key);
  await job.checkpoint();
  await expect(input.emit('d')).rejects.toMatchObject(tooMany);
  await expect(start(2)).rejects.toMatchObject(tooMany);
});

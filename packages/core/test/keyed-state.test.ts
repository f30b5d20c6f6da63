import fc from 'fast-check';
import {
  aggregatingState,
  listState,
  mapState,
  reducingState,
  valueState,
  type KeyedProcessContext,
  type StateTtl,
} from 'tidemark';
import { expect, test } from 'vitest';
import { byKey, startKeyed, startScripted } from './support/keyed-job.ts';

const KINDS = ['value', 'list', 'map', 'reducing', 'aggregating'] as const;

interface Command {
  key: string;
  kind: (typeof KINDS)[number];
  verb: 'write' | 'read' | 'clear' | 'drop';
  n: number;
}

const fold = (a: number, b: number) => (3 * a + b) % 1009;

/** Carries out a command on real state. A read returns the contents. */
function interpreter(ttl?: StateTtl) {
  const options = ttl && { ttl };
  const value = valueState<number>('value', options);
  const list = listState<number>('list', options);
  const map = mapState<number, number>('map', options);
  const reducing = reducingState('reducing', fold, options);
  const aggregating = aggregatingState(
    'aggregating',
    { createAccumulator: () => 1, add: (n: number, sum) => fold(sum, n), getResult: (sum) => -sum },
    options,
  );
  return ({ kind, verb, n }: Command, ctx: KeyedProcessContext): unknown => {
    const states = {
      value: ctx.getState(value),
      list: ctx.getState(list),
      map: ctx.getState(map),
      reducing: ctx.getState(reducing),
      aggregating: ctx.getState(aggregating),
    };
    if (verb === 'read') {
      if (kind === 'list' || kind === 'map') return [...states[kind]];
      return kind === 'value' ? states.value.value() : states[kind].get();
    }
    if (verb === 'write') {
      if (kind === 'value') states.value.update(n);
      else if (kind === 'map') states.map.set(n % 3, n);
      else states[kind].add(n);
    } else if (verb === 'drop' && kind === 'map') states.map.delete(n % 3);
    else if (verb === 'drop' && kind === 'list') states.list.update([n, n]);
    else states[kind].clear();
    return undefined;
  };
}

/** Every state as a list of numbers with the time of their last refresh. */
function model(ttl?: StateTtl) {
  const states = new Map<string, { n: number; time: number }[]>();
  return ({ key, kind, verb, n }: Command, time: number): unknown => {
    const life = (ttl?.after as number | undefined) ?? Infinity;
    let items = (states.get(key + kind) ?? []).filter((item) => item.time + life > time);
    const held = items[0]?.n;
    const others = items.filter((item) => item.n % 3 !== n % 3);
    const made = (...numbers: number[]) => numbers.map((n) => ({ n, time }));
    if (verb === 'write') {
      items = {
        value: made(n),
        list: [...items, ...made(n)],
        map: [...others, ...made(n)],
        reducing: made(held === undefined ? n : fold(held, n)),
        aggregating: made(fold(held ?? 1, n)),
      }[kind];
    } else if (verb === 'drop' && kind === 'map') items = others;
    else if (verb === 'drop' && kind === 'list') items = made(n, n);
    else if (verb !== 'read') items = [];
    else if (ttl?.refreshOn === 'read-and-write') items = made(...items.map((item) => item.n));
    states.set(key + kind, items);
    if (verb !== 'read') return undefined;
    if (kind === 'list') return items.map((item) => item.n);
    if (kind === 'map') return new Map(items.map((item) => [item.n % 3, item.n]));
    return kind === 'aggregating' && held !== undefined ? -held : held;
  };
}

test.each([undefined, { after: 1000 }, { after: 1000, refreshOn: 'read-and-write' as const }])(
  'the five kinds of state with ttl %j follow the model, through crashes',
  async (ttl) => {
    const command = fc.record<Command>({
      key: fc.constantFrom('a', 'b', 'c'),
      kind: fc.constantFrom(...KINDS),
      verb: fc.constantFrom('write', 'write', 'write', 'read', 'read', 'read', 'clear', 'drop'),
      n: fc.nat(20),
    });
    const step = fc.oneof(
      { arbitrary: command, weight: 8 },
      fc.constantFrom('checkpoint', 'crash', 250, 500),
    );
    const steps = fc.array(step, { minLength: 60, maxLength: 120, size: 'max' });
    const property = fc.asyncProperty(
      steps,
      fc.integer({ min: 1, max: 4 }),
      async (script, parallelism) => {
        const [real, naive] = [interpreter(ttl), model(ttl)];
        const { env, input, out, job } = await startKeyed<Command, { key: string; seen: unknown }>(
          {
            processElement(next, ctx, out) {
              const seen = real(next, ctx);
              const entries = next.kind === 'map' && seen && new Map(seen as [number, number][]);
              out.collect({ key: next.key, seen: entries || seen });
            },
          },
          { parallelism },
        );
        const expected = [];
        for (const next of script) {
          if (next === 'checkpoint') await job.checkpoint();
          else if (next === 'crash') await job.crash();
          else if (typeof next === 'number') {
            await env.clock.advance(next);
            // A replay happens at the present time, so none may reach back past a change of the clock.
            await job.checkpoint();
          } else {
            await input.emit(next);
            expected.push({ key: next.key, seen: naive(next, env.clock.now()) });
          }
        }
        await input.end();
        expect(byKey(out.values)).toEqual(byKey(expected));
      },
    );
    await fc.assert(property, { seed: 3, numRuns: 25 });
  },
);

const value = valueState<unknown>('value');
const list = listState<number>('list');
const map = mapState<string, number>('map');

test('null, 0 and false are values, and undefined clears', async () => {
  const { run, job } = await startScripted();
  for (const stored of [null, 0, false, undefined]) {
    await run('a', (ctx) => ctx.getState(value).update(stored));
    await job.checkpoint();
    await job.crash();
    expect(await run('a', (ctx) => ctx.getState(value).value())).toBe(stored);
  }
  await job.cancel();
});

test('a list can be fed from itself, and a map has the methods of a Map', async () => {
  const { run, job } = await startScripted();
  const seen = await run('a', (ctx) => {
    const items = ctx.getState(list);
    items.addAll([1, 2]);
    items.addAll(items);
    items.update(items);
    const entries = ctx.getState(map).set('x', 1).set('y', 2);
    const deleted = [entries.delete('x'), entries.delete('x')];
    return [
      [...items],
      deleted,
      entries.size,
      entries.has('y'),
      [...entries.keys()],
      [...entries.values()],
    ];
  });
  expect(seen).toEqual([[1, 2, 1, 2], [true, false], 1, true, ['y'], [2]]);
  await job.cancel();
});

test('a key whose state is cleared no longer counts towards maxKeys', async () => {
  const { run } = await startScripted({ maxKeys: 1 });
  await run('a', (ctx) => ctx.getState(map).set('x', 1).delete('x'));
  await run('b', (ctx) => (ctx.getState(list).add(1), ctx.getState(list).update([])));
  await run('c', (ctx) => ctx.getState(value).update(1));
  await expect(run('d', (ctx) => ctx.getState(value).update(1))).rejects.toMatchObject({
    code: 'TOO_MANY_KEYS',
  });
});

const asyncSum = reducingState<number>('async', (async () => 1) as never);
const asyncAdd = aggregatingState('async', {
  createAccumulator: async () => 0,
  add: async () => 1,
  getResult: String,
});

test.each<[string, (ctx: KeyedProcessContext) => unknown, string]>([
  ['a name for a descriptor', (ctx) => ctx.getState('value' as never), 'INVALID_OPTION'],
  [
    'one name for two kinds',
    (ctx) => [ctx.getState(value), ctx.getState(listState('value'))],
    'STATE_NAME_CONFLICT',
  ],
  ["the timers' name", (ctx) => ctx.getState(valueState('$event-timers')), 'STATE_NAME_CONFLICT'],
  ['an object as a map key', (ctx) => ctx.getState(map).set({} as never, 1), 'INVALID_KEY'],
  ['an async reducer', (ctx) => [1, 2].map((n) => ctx.getState(asyncSum).add(n)), 'ASYNC_CALLBACK'],
  ['an async aggregate', (ctx) => ctx.getState(asyncAdd).add(1), 'ASYNC_CALLBACK'],
])('%s is refused', async (_, action, code) => {
  const { run } = await startScripted();
  await expect(run('a', action)).rejects.toMatchObject({ code });
});

import { listState, mapState, valueState, type KeyedProcessContext } from 'tidemark';
import { expect, test } from 'vitest';
import { startScripted } from './support/keyed-job.ts';

const value = valueState<number>('value', { ttl: '10s' });
const list = listState<number>('list', { ttl: '10s' });
const map = mapState<string, number>('map', { ttl: '10s' });

const read = (ctx: KeyedProcessContext) => [
  ctx.getState(value).value(),
  [...ctx.getState(list)],
  ctx.getState(map).size,
];

function fill(ctx: KeyedProcessContext) {
  ctx.getState(value).update(1);
  ctx.getState(list).add(1);
  ctx.getState(map).set('x', 1);
  return 'stored';
}

test('state expires exactly at its ttl, counted across a restore', async () => {
  const { env, run, job } = await startScripted();
  await run('a', fill);
  await env.clock.advance(9999);
  await job.checkpoint();
  await job.crash();
  expect(await run('a', read)).toEqual([1, [1], 1]);
  await env.clock.advance(1);
  expect(await run('a', read)).toEqual([undefined, [], 0]);
  await job.cancel();
});

test('keys that are never read again are gone within twice the ttl', async () => {
  const { env, run, job } = await startScripted({ maxKeys: 600 });
  for (const round of ['a', 'b']) {
    for (let i = 0; i < 600; i++) {
      expect(await run(round + i, fill)).toBe('stored');
      if (i % 100 === 0) await env.clock.advance(1);
    }
    await env.clock.advance('20s');
  }
  await job.cancel();
});

test('a job that restarts more often than the ttl still cleans up', async () => {
  const { env, run, job } = await startScripted({ maxKeys: 1 });
  await run('a', fill);
  for (let restart = 0; restart < 4; restart++) {
    await env.clock.advance('6s');
    await job.checkpoint();
    await job.crash();
    await run('other', read);
  }
  expect(await run('b', fill)).toBe('stored');
  await job.cancel();
});

test('returnExpired shows an expired item to one read, and asking for the size is none', async () => {
  const ttl = { after: 100, returnExpired: true, refreshOn: 'read-and-write' } as const;
  const states = [
    valueState<number>('v', { ttl }),
    listState<number>('l', { ttl }),
    mapState<string, number>('m', { ttl }),
  ] as const;
  const { env, run, job } = await startScripted();
  await run('a', (ctx) => {
    ctx.getState(states[0]).update(1);
    ctx.getState(states[1]).add(2);
    ctx.getState(states[2]).set('x', 3);
  });
  const readAll = (ctx: KeyedProcessContext) => {
    const entries = ctx.getState(states[2]);
    return [
      ctx.getState(states[0]).value(),
      ctx.getState(states[1]).get(),
      entries.size,
      entries.get('x'),
    ];
  };
  await env.clock.advance(100);
  expect(await run('a', readAll)).toEqual([1, [2], 1, 3]);
  expect(await run('a', readAll)).toEqual([undefined, [], 0, undefined]);
  await job.cancel();
});

test("a map's size refreshes no entry", async () => {
  const seen = mapState<string, number>('seen', {
    ttl: { after: 100, refreshOn: 'read-and-write' },
  });
  const { env, run, job } = await startScripted();
  await run('a', (ctx) => ctx.getState(seen).set('x', 1).set('y', 2).size);
  await env.clock.advance(60);
  await run('a', (ctx) => ctx.getState(seen).size + ctx.getState(seen).get('y')!);
  await env.clock.advance(60);
  expect(await run('a', (ctx) => [...ctx.getState(seen)])).toEqual([['y', 2]]);
  await job.cancel();
});

test.each([0, -1, 'soon', null, { after: '1s', refreshOn: 'read' }, { afer: 1 }])(
  'a ttl of %j is refused',
  (ttl) => {
    expect(() => valueState('bad', { ttl: ttl as never })).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION' }),
    );
  },
);

test('returnExpired keeps showing the expired items of a list until all have expired', async () => {
  const items = listState<number>('partly', { ttl: { after: 10, returnExpired: true } });
  const { env, run, job } = await startScripted();
  const reads: number[][] = [];
  const readTwice = (ctx: KeyedProcessContext) =>
    void reads.push([...ctx.getState(items).get()], [...ctx.getState(items).get()]);
  await run('a', (ctx) => ctx.getState(items).add(1));
  await env.clock.advance(10);
  await run('a', (ctx) => ctx.getState(items).add(2));
  await run('a', readTwice);
  await env.clock.advance(10);
  await run('a', readTwice);
  expect(reads).toEqual([[1, 2], [1, 2], [1, 2], []]);
  await job.cancel();
});

import { mapState, valueState, type DataStream, type Sink, type StateOptions } from 'tidemark';
import type { TestEnvironment } from 'tidemark/testkit';
import { describe, expect, test } from 'vitest';
import { outputOf, startCode, tempDir } from '../../../../test/support/index.ts';
import { count, ledger, open, runs } from './support.ts';

type Steps = (keys: DataStream<string>) => DataStream<string>;

/** Runs `steps` over `keys` and stops, leaving a checkpoint. */
async function run(env: TestEnvironment, keys: string, steps: Steps) {
  const seen: string[] = [];
  steps(env.addSource(open(keys.split(''))).uid('keys')).addSink((line) => seen.push(line));
  await (await env.start()).stop();
  return seen;
}

const refusal = (code: string, text: string) => ({ code, message: expect.stringContaining(text) });
const counter: Steps = (keys) => count(keys).uid('counter');
const versioned =
  (options: StateOptions<number>): Steps =>
  (keys) =>
    count(keys, valueState('count', options)).uid('counter');

describe('operators', () => {
  test('with a uid keep their state when stateful steps are added', async () => {
    const next = runs();
    await run(next(), 'a', counter);
    expect(await run(next(), 'aa', (keys) => count(counter(keys)))).toEqual(['a:2:1']);
  });

  test('without a uid keep it when stateless steps and prints are added', async () => {
    const next = runs();
    await run(next(), 'a', count);
    const changed: Steps = (keys) => (
      keys.filter(() => false).print(),
      count(keys.map((key) => key))
    );
    expect(await run(next(), 'aa', changed)).toEqual(['a:2']);
  });

  test('whose state nobody claims are refused, and both ways out work', async () => {
    const next = runs();
    await run(next(), 'a', count);
    const error = await run(next(), 'aa', (keys) => count(count(keys))).catch((thrown) => thrown);
    expect(error).toMatchObject(refusal('STATE_UNCLAIMED', 'dropState'));
    const uid = /\.uid\('(.+?)'\)/.exec(error.message)![1]!;
    expect(await run(next(), 'aa', (keys) => count(count(keys).uid(uid)).uid('second'))).toEqual([
      'a:2:1',
    ]);
    expect(await run(next({ dropState: [uid, 'second'] }), 'aaa', counter)).toEqual(['a:1']);
  });

  test('of another kind are refused', async () => {
    const next = runs();
    await run(next(), 'a', counter);
    await expect(
      run(next(), 'a', (keys) =>
        keys
          .keyBy((key) => key)
          .reduce((a) => a)
          .uid('counter'),
      ),
    ).rejects.toMatchObject(refusal('STATE_KIND_CHANGED', '"counter"'));
  });

  test('cannot share a uid', async () => {
    await expect(run(runs()(), 'a', (keys) => counter(counter(keys)))).rejects.toMatchObject(
      refusal('DUPLICATE_UID', '"counter"'),
    );
  });

  test('that are stateless never take over the end of a finished one', async () => {
    const next = runs();
    const seen: string[] = [];
    for (const keys of ['a', 'ab']) {
      const env = next();
      const ended = env.fromIterable(['x']);
      (keys === 'a' ? ended.map((key) => key) : ended).addSink(() => {});
      env
        .addSource(open(keys.split('')))
        .map((key) => key)
        .addSink((key) => seen.push(key));
      await (await env.start()).stop();
    }
    expect(seen).toEqual(['a', 'b']);
  });

  test.each(['new', 'live'])(
    'that have finished refuse to be fed by the %s source',
    async (uid) => {
      const next = runs();
      const first = next();
      counter(first.fromIterable(['a']).uid('old')).addSink(() => {});
      first
        .addSource(open([]))
        .uid('live')
        .addSink(() => {});
      await (await first.start()).stop();
      const seen: string[] = [];
      const start = (dropState: string[]) => {
        const env = next({ dropState });
        const added = env.addSource(open(['b'])).uid(uid);
        if (uid === 'new')
          env
            .addSource(open([]))
            .uid('live')
            .addSink(() => {});
        counter(env.fromIterable(['a']).uid('old').union(added)).addSink((line) => seen.push(line));
        return env.start();
      };
      await expect(start([])).rejects.toMatchObject(refusal('OPERATOR_FINISHED', "['counter']"));
      await start(['counter']);
      expect(seen).toEqual(['b:1']);
    },
  );
});

describe('dropState', () => {
  test.each(['counter', 'count', 'counter/count'])(
    'of %s drops once, not at each restart',
    async (name) => {
      const next = runs();
      await run(next(), 'aa', counter);
      expect(await run(next({ dropState: [name] }), 'aaa', counter)).toEqual(['a:1']);
      expect(await run(next({ dropState: [name] }), 'aaaa', counter)).toEqual(['a:2']);
    },
  );

  test("leaves another operator's state of the same name", async () => {
    const next = runs();
    await run(next(), 'a', counter);
    expect(await run(next({ dropState: ['other/count'] }), 'aa', counter)).toEqual(['a:2']);
  });
});

describe('a sink that is not exactly-once', () => {
  const remembering = (name: string, restored: unknown[]): Sink<string> => ({
    createWriter: (ctx) => (
      restored.push(...ctx.restoredState),
      { write() {}, snapshotState: () => name }
    ),
  });
  const sinks =
    (...all: Sink<string>[]): Steps =>
    (keys) => (all.forEach((sink) => keys.addSink(sink)), keys);

  test('keeps its state when a callback is added before it', async () => {
    const next = runs();
    const restored: unknown[] = [];
    await run(next(), 'a', sinks(remembering('mine', [])));
    await run(
      next(),
      'a',
      (keys) => (keys.addSink(() => {}), sinks(remembering('mine', restored))(keys)),
    );
    expect(restored).toEqual(['mine']);
  });

  test('loses its state neither to a new sink nor by being removed', async () => {
    const next = runs();
    await run(next(), 'a', sinks(remembering('mine', [])));
    for (const changed of [sinks(remembering('new', []), remembering('mine', [])), sinks()])
      await expect(run(next(), 'a', changed)).rejects.toMatchObject({ code: 'STATE_UNCLAIMED' });
  });

  test.each([
    ['a callback', () => {}, 'STATE_KIND_CHANGED'],
    ['a writer that cannot commit', { createWriter: () => ({ write() {} }) }, 'STATE_UNCLAIMED'],
  ])('does not lose prepared commits to %s with its uid', async (_, successor, code) => {
    const next = runs();
    await run(
      next(),
      'a',
      (keys) => (
        keys.addSink({ ...ledger<string>().sink, guarantee: 'at-least-once' }).uid('out'),
        keys
      ),
    );
    const changed: Steps = (keys) => (keys.addSink(successor).uid('out'), keys);
    await expect(run(next(), 'a', changed)).rejects.toMatchObject({ code });
    expect(await run(next({ dropState: ['out'] }), 'ab', changed)).toEqual(['b']);
  });
});

describe('a state', () => {
  test('that a later program no longer declares, or declares as another kind, is refused at the start', async () => {
    const dir = tempDir();
    await run(runs()({ checkpoints: { dir } }), 'a', counter);
    // Another process, since this one has made the descriptor.
    const program = `
      import { StreamEnvironment, listState } from 'tidemark';
      const env = new StreamEnvironment({ checkpoints: { dir: process.env.DIR }, logger: false });
      env.fromIterable([]).uid('keys').keyBy((key) => key).process({ processElement() {} }).uid('counter').print();
      const report = (error) => console.log(error.code, error.message);
      await env.execute().catch(report);
      listState('count');
      await env.execute().catch(report);`;
    const [removed, changed] = (await outputOf(startCode(program, { env: { DIR: dir } }))).split(
      '\n',
    );
    expect(removed).toMatch(/^STATE_UNCLAIMED .*"count".*dropState: \['count'\]/);
    expect(changed).toMatch(/^STATE_KIND_CHANGED .*"count" was stored as value/);
  });

  test('of a broadcast stream must be claimed', async () => {
    const next = runs();
    const using =
      (name: string): Steps =>
      (keys) =>
        keys
          .connect(keys.broadcast(mapState(name)))
          .process<string>({ processElement() {}, processBroadcastElement() {} });
    await run(next(), 'a', using('before'));
    await expect(run(next(), 'a', using('after'))).rejects.toMatchObject(
      refusal('STATE_UNCLAIMED', '"before"'),
    );
  });

  test('is migrated once, also if a run in between never touched it', async () => {
    const next = runs();
    await run(next(), 'ab', versioned({ version: 1 }));
    const third = versioned({
      version: 3,
      migrate: (old, from) => (old as number) * 100 + from * 10,
    });
    await run(next(), 'ab', third);
    expect(await run(next(), 'aba', third)).toEqual(['a:111']);
    expect(await run(next(), 'abab', third)).toEqual(['b:111']);
  });

  const codec = { encode: String, decode: Number };
  test.each<[StateOptions<number>, StateOptions<number>, string, string]>([
    [{}, { version: 1 }, 'STATE_VERSION_MISMATCH', 'migrate'],
    [{ version: 2 }, { version: 1 }, 'STATE_VERSION_MISMATCH', 'newer program'],
    [{ codec }, {}, 'STATE_VERSION_MISMATCH', 'codec'],
    [{}, { version: 1, migrate: () => JSON.parse('{') }, 'STATE_MIGRATION_FAILED', '"count"'],
    [
      {},
      { version: 1, migrate: (() => {}) as never },
      'STATE_MIGRATION_FAILED',
      'migrate returned undefined',
    ],
    [{}, { version: 1, migrate: (async () => 1) as never }, 'STATE_MIGRATION_FAILED', 'a promise'],
    [
      { codec },
      { codec: { ...codec, decode: (() => {}) as never } },
      'STATE_MIGRATION_FAILED',
      'decode returned undefined',
    ],
  ])('stored as %j and read as %j gets %s (%s), and is kept', async (before, after, code, text) => {
    const next = runs();
    await run(next(), 'a', versioned(before));
    await expect(run(next(), 'aa', versioned(after))).rejects.toMatchObject(refusal(code, text));
    expect(await run(next(), 'aa', versioned(before))).toEqual(['a:2']);
  });

  test.each([{ version: 1 }, { codec }])(
    'cannot have a second descriptor with %j',
    async (options) => {
      const both = [valueState<number>('twice'), valueState<number>('twice', options)];
      const steps: Steps = (keys) =>
        keys
          .keyBy((key) => key)
          .process({ processElement: (_, ctx) => both.forEach((state) => ctx.getState(state)) });
      await expect(run(runs()(), 'a', steps)).rejects.toMatchObject(
        refusal('STATE_NAME_CONFLICT', '"twice"'),
      );
    },
  );
});

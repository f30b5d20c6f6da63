import { readFileSync } from 'node:fs';
import { outputTag, TidemarkError } from 'tidemark';
import { describe, expect, test } from 'vitest';
import { eventsOf, failureOf, quietEnv } from './support/streams.ts';

const cause = new RangeError('too big');
const boom = () => {
  throw cause;
};
const byUser = (stream) => stream.keyBy(({ user }) => user);

/** The line of this file that a message points to. */
function lineNamedIn(message: string): string {
  const line = Number(/error-messages\.test\.ts:(\d+)\)/.exec(message)?.[1]);
  return readFileSync(import.meta.filename, 'utf8').split('\n')[line - 1];
}

describe.each([1, 2])('at parallelism %i', (parallelism) => {
  const input = () =>
    quietEnv({ parallelism })
      .fromIterable([{ user: 'ann' }])
      .map((value) => value);

  test.each([
    ['map', '', (s) => s.map(boom)],
    ['filter', '', (s) => s.filter(boom)],
    ['flatMap', '', (s) => s.flatMap(boom)],
    ['takeWhile', '', (s) => s.takeWhile(boom)],
    ['scan', '', (s) => s.scan(boom, 0)],
    ['scan', " with key 'ann'", (s) => byUser(s).scan(boom, 0)],
    ['process', " with key 'ann'", (s) => byUser(s).process({ processElement: boom })],
    ['sum', '', (s) => s.keyBy(boom).sum()],
  ])('a failure in %s names its line and the record%s', async (operator, key, step) => {
    const error = await failureOf(step(input()).executeAndCollect());
    expect(error).toBeInstanceOf(TidemarkError);
    expect(error).toMatchObject({ code: 'OPERATOR_FAILED', operator });
    expect(error.cause).toBe(cause);
    expect(error.message.replace(/\(.*?\)/, '(here)')).toBe(
      `Operator "${operator}" (here) failed on record { user: 'ann' }${key}: too big`,
    );
    expect(lineNamedIn(error.message)).toContain(`.${operator}(`);
  });

  test('the operator that failed is blamed by its given name, and not those that called it', async () => {
    const careless = {
      processElement(value, _, out) {
        try {
          out.collect(value);
        } catch {}
      },
    };
    const stream = input()
      .process(careless)
      .flatMap((value) => [value])
      .map(boom)
      .name('price');
    const error = await failureOf(stream.executeAndCollect());
    expect([error.operator, error.message.match(/Operator/g).length]).toEqual(['price', 1]);
  });

  test.each(['map', 'filter', 'flatMap', 'takeWhile', 'scan'])(
    'an async function in %s is pointed to mapAsync',
    async (method) => {
      const stream = input()[method](async () => boom(), ...(method === 'scan' ? [0] : []));
      const error = await failureOf(stream.executeAndCollect());
      expect([error.code, error.message]).toEqual([
        'ASYNC_CALLBACK',
        expect.stringContaining('mapAsync'),
      ]);
    },
  );
});

test.each([['text'], [undefined], [{}]])('flatMap refuses the result %j', async (result) => {
  const stream = quietEnv()
    .fromIterable([1])
    .flatMap(() => result);
  expect((await failureOf(stream.executeAndCollect())).code).toBe('NOT_ITERABLE');
});

test.each([
  ['text', "'text'"],
  [undefined, 'undefined'],
  [
    new AggregateError([new Error('refused ::1'), new Error('refused 127.0.0.1')]),
    'refused ::1; refused 127.0.0.1',
  ],
])('whatever is thrown is shown and kept: %s', async (thrown, shown) => {
  const error = await failureOf(
    quietEnv()
      .addSource({ run: () => Promise.reject(thrown) })
      .executeAndCollect(),
  );
  expect(error.message.split('failed: ')[1]).toBe(shown);
  expect(error).toHaveProperty('cause', thrown);
});

test('a record is shown short, on one line, and with control characters escaped', async () => {
  const record = {
    text: `\u001B[2J\n${'x'.repeat(1e5)}`,
    list: Array.from({ length: 1e4 }, String),
  };
  const { message } = await failureOf(
    quietEnv().fromIterable([record]).map(boom).executeAndCollect(),
  );
  expect(message.length).toBeLessThan(400);
  expect(message).toContain(String.raw`\x1B[2J\n`);
});

test('a record that cannot be shown does not hide the failure', async () => {
  const record = { [Symbol.for('nodejs.util.inspect.custom')]: () => JSON.parse('{') };
  const error = await failureOf(quietEnv().fromIterable([record]).map(boom).executeAndCollect());
  expect([error.operator, error.cause]).toEqual(['map', cause]);
});

test.each([
  ['NO_SINK', /print\(\) or addSink/, (s) => s.map(String)],
  ['DUPLICATE_UID', /"source".*"sink".*"same"/, (s) => s.uid('same').addSink(String).uid('same')],
  ['INVALID_GRAPH', /another environment/, (s) => s.union(quietEnv().fromIterable([]))],
  ['INVALID_GRAPH', /needs a stream/, (s) => s.union([1])],
  ['INVALID_GRAPH', /before the union/, (s) => s.union(s).name('both')],
  ['INVALID_GRAPH', /"map".*no side outputs/, (s) => s.map(String).getSideOutput(outputTag('a'))],
  ['INVALID_OPTION', /map's argument must be a function, but is 'id'/, (s) => s.map('id')],
  ['INVALID_OPTION', /whole number of at least 0, but is -1/, (s) => s.take(-1)],
  ['INVALID_OPTION', /no option 'inclusiv'/, (s) => s.takeWhile(String, { inclusiv: true })],
  ['INVALID_OPTION', /createWriter/, (s) => s.addSink({ write() {} })],
  ['INVALID_OPTION', /run\(ctx\)/, (_, env) => env.addSource([1])],
  ['INVALID_OPTION', /an iterable.*but is 5/, (_, env) => env.fromIterable(5)],
  ['INVALID_OPTION', /an Observable/, (_, env) => env.fromObservable([1])],
])('%s (%s) is reported before any source runs', async (code, message, build) => {
  let runs = 0;
  const env = quietEnv();
  const stream = env.addSource({
    run: () => {
      runs++;
    },
  });
  const error = await failureOf((async () => (build(stream, env), env.execute()))());
  expect([error.code, error.message, runs]).toEqual([code, expect.stringMatching(message), 0]);
});

test('an operator that leads to no sink does not run, and a warning says so', async () => {
  const env = quietEnv();
  const stream = env.fromIterable([1]);
  stream.map(boom);
  stream.addSink(String);
  const job = await env.start();
  await job.result;
  expect(eventsOf(job)).toEqual(['UNUSED_OPERATOR', 'started', 'finished']);
});

import {
  outputTag,
  valueState,
  type Collector,
  type KeyedProcessContext,
  type RuntimeContext,
  type ValueState,
} from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { startKeyed, startScripted } from './support/keyed-job.ts';

const count = valueState<number>('count');

function twoInputs(parallelism = 1) {
  const env = new TestEnvironment({ parallelism });
  const [words, numbers, out] = [testSource<string>(), testSource<number>(), collectSink()];
  return { env, words, numbers, out, both: env.addSource(words).connect(env.addSource(numbers)) };
}

test("a process function gets late records too, and its output has the record's timestamp", async () => {
  const env = new TestEnvironment();
  const [input, main, side] = [testSource<string>(), collectSink(), collectSink()];
  const tag = outputTag<number>('watermark');
  const stream = env.addSource(input).process({
    processElement(word, ctx, out) {
      for (const letter of word) out.collect(letter);
      ctx.output(tag, ctx.currentWatermark);
    },
  });
  stream.addSink(main);
  stream.getSideOutput(tag).addSink(side);
  await env.start();
  await input.watermark(100);
  await input.emit('ab', 5);
  await input.end();
  expect(main.records).toEqual(['a', 'b'].map((value) => ({ value, timestamp: 5 })));
  expect(side.records).toEqual([{ value: 100, timestamp: 5 }]);
});

test('co-map, co-flatMap and a co-process function take records in order of arrival', async () => {
  const { env, words, numbers, both, out } = twoInputs();
  const [mapped, flat] = [collectSink(), collectSink()];
  both
    .map(
      (word) => word.length,
      (n) => -n,
    )
    .addSink(mapped);
  both
    .flatMap(
      (word) => word.split(''),
      (n) => [n, n],
    )
    .addSink(flat);
  both
    .process(() => {
      let times = 1;
      return {
        processElement1: (word, _, out) => out.collect(word.repeat(times)),
        processElement2: (n) => void (times = n),
      };
    })
    .addSink(out);
  const job = await env.start();
  await words.emit('ab');
  await numbers.emit(3);
  await numbers.end();
  await words.emit('c');
  await words.end();
  expect(await job.result).toEqual({ status: 'finished' });
  expect(mapped.values).toEqual([2, -3, 1]);
  expect(flat.values).toEqual(['a', 'b', 3, 3, 'c']);
  expect(out.values).toEqual(['ab', 'ccc']);
});

test.each([1, 3])(
  'both inputs of a keyed co-process function share state and timers, at parallelism %i',
  async (parallelism) => {
    const { env, words, numbers, both, out } = twoInputs(parallelism);
    const add = (amount: number, ctx: KeyedProcessContext) => {
      ctx.getState(count).update((ctx.getState(count).value() ?? 0) + amount);
      ctx.timerService.registerEventTimeTimer(10);
    };
    both
      .keyBy(
        (word) => word.length,
        (n) => n,
      )
      .process({
        processElement1: (_, ctx) => add(1, ctx),
        processElement2: (_, ctx) => add(100, ctx),
        onTimer: (_, ctx, out) => out.collect(`${ctx.currentKey}: ${ctx.getState(count).value()}`),
      })
      .addSink(out);
    const job = await env.start();
    for (const word of ['a', 'bb', 'c']) await words.emit(word);
    await numbers.emit(1);
    await words.watermark(10);
    await job.checkpoint();
    await job.crash();
    expect(out.values).toEqual([]);
    await numbers.watermark(10);
    expect(new Set(out.values)).toEqual(new Set(['1: 102', '2: 1']));
    await job.cancel();
  },
);

test('a factory makes one instance for each subtask and restart, each opened and closed once', async () => {
  const lives: string[][] = [];
  class Logged {
    readonly #life: string[] = [];
    async open(ctx: RuntimeContext) {
      lives.push(this.#life);
      await Promise.resolve();
      this.#life.push(`open ${ctx.operatorName} ${ctx.subtaskIndex}/${ctx.parallelism}`);
    }
    processElement(value: string) {
      this.#life.push(value);
    }
    close() {
      this.#life.push('close');
    }
  }
  const env = new TestEnvironment({ parallelism: 2 });
  const input = testSource<string>();
  env
    .addSource(input)
    .broadcast()
    .process(() => new Logged())
    .name('log')
    .addSink(collectSink());
  const job = await env.start();
  await input.emit('x');
  await job.crash();
  await input.end();
  await job.result;
  expect(lives).toEqual([0, 1, 0, 1].map((index) => [`open log ${index}/2`, 'x', 'close']));
});

test('a chain opens and closes from its tail, and closes after an open that throws', async () => {
  const log: string[] = [];
  const step = (name: string) => ({
    open() {
      log.push(`open ${name}`);
      if (name === 'b') throw new Error('no database');
    },
    processElement() {},
    close: () => void log.push(`close ${name}`),
  });
  const env = new TestEnvironment();
  const stream = env.fromIterable([1]).process(step('a')).process(step('b')).process(step('c'));
  await expect(stream.executeAndCollect()).rejects.toThrow('no database');
  expect(log).toEqual(['open c', 'open b', 'close c', 'close b', 'close a']);
});

test('a handle from open follows the current key', async () => {
  let state: ValueState<number>;
  const { input, out } = await startKeyed({
    open: (ctx) => void (state = ctx.getState(count)),
    processElement(_, __, out) {
      state.update((state.value() ?? 0) + 1);
      out.collect(state.value());
    },
  });
  for (const key of 'abaa') await input.emit({ key });
  await input.end();
  expect(out.values).toEqual([1, 1, 2, 3]);
});

test('a context that is kept for later neither reads state nor emits', async () => {
  let kept!: { ctx: KeyedProcessContext; out: Collector<unknown> };
  // These are production's own guards, which strict mode would get ahead of.
  const { input, job } = await startKeyed(
    { processElement: (_, ctx, out) => void (kept = { ctx, out }) },
    { strict: false },
  );
  await input.emit({ key: 'a' });
  expect(() => kept.ctx.getState(count).value()).toThrow(
    expect.objectContaining({ code: 'NO_CURRENT_KEY' }),
  );
  expect(() => kept.out.collect(1)).toThrow('after the call');
  await expect(job.result).rejects.toMatchObject({ code: 'CONTEXT_ESCAPED' });
});

test('an async method is refused, and so is a throw in onTimer reported, with the key', async () => {
  const lazy = await startKeyed({ processElement: (async () => {}) as never });
  await expect(lazy.input.emit({ key: 'k1' })).rejects.toThrow(/k1.*mapAsync/s);
  const { input } = await startKeyed({
    processElement: (_, ctx) => ctx.timerService.registerEventTimeTimer(42),
    onTimer: () => void JSON.parse('{'),
  });
  await input.emit({ key: 'k2' });
  const error = await input.watermark(50).catch((thrown) => thrown);
  expect(error.message).toContain('event-time timer for 42');
  expect(error.message).toContain('k2');
  expect(error.cause).toBeInstanceOf(SyntaxError);
});

test('a name in place of an output tag is refused, and does not reach the main output', async () => {
  const { run, out } = await startScripted();
  await expect(run('a', (ctx) => ctx.output('late' as never, 1))).rejects.toMatchObject({
    code: 'INVALID_OPTION',
  });
  expect(out.values).toEqual([]);
});

test.each([
  [{ process() {} }, 'no method processElement'],
  [
    class Matcher {
      processElement() {}
    },
    '() => new Matcher()',
  ],
  [(value: number) => value, 'a function with parameters'],
])('process refuses what is no function object: %#', (given, text) => {
  expect(() => new TestEnvironment().fromIterable([1]).process(given as never)).toThrow(text);
});

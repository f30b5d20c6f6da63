import fc from 'fast-check';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';

type Shape = 'union' | 'connect';
type Signal = number | 'idle' | 'record';

async function start(shape: Shape, parallelism = 1) {
  const env = new TestEnvironment({ parallelism });
  const inputs = Array.from({ length: shape === 'union' ? 3 : 2 }, () => testSource<number>());
  const [first, ...others] = inputs.map((input) => env.addSource(input));
  const joined =
    shape === 'union' ? first!.union(...others) : first!.connect(others[0]!).map(Number, Number);
  const out = collectSink();
  joined.map(Number).keyBy(Number).sum().addSink(out);
  const job = await env.start();
  const send = (index: number, signal: Signal) => {
    const input = inputs[index]!;
    if (signal === 'record') return input.emit(index);
    return signal === 'idle' ? input.idle() : input.watermark(signal);
  };
  return { inputs, job, send, out, time: () => out.watermarks.at(-1) ?? -Infinity };
}

/** The combined watermark, worked out from scratch after each signal. */
function model(shape: Shape, count: number) {
  const inputs = Array.from({ length: count }, () => ({ time: -Infinity, idle: false }));
  let output = -Infinity;
  const recompute = () => {
    const active = inputs.filter(({ idle }) => !idle).map(({ time }) => time);
    const counted = shape === 'union' ? active.filter((time) => time >= output) : active;
    if (active.length === 0) output = Math.max(output, ...inputs.map(({ time }) => time));
    else if (counted.length > 0) output = Math.max(output, Math.min(...counted));
    return output;
  };
  return (index: number, signal: Signal) => {
    const input = inputs[index]!;
    input.idle = signal === 'idle';
    recompute();
    if (typeof signal === 'number') input.time = Math.max(input.time, signal);
    return recompute();
  };
}

test.each<Shape>(['union', 'connect'])(
  'event time after %s follows the model, through crashes',
  async (shape) => {
    const signal = fc.oneof(fc.nat(40), fc.constant<Signal>('idle'), fc.constant<Signal>('record'));
    const step = fc.record({ from: fc.nat(5), signal, fate: fc.nat(19) });
    const steps = fc.array(step, { minLength: 30, maxLength: 50, size: 'max' });
    const property = fc.asyncProperty(
      steps,
      fc.integer({ min: 1, max: 4 }),
      async (script, parallelism) => {
        const { inputs, job, send, out, time } = await start(shape, parallelism);
        const expected = model(shape, inputs.length);
        for (const [position, { from, signal, fate }] of script.entries()) {
          // The drift keeps event time moving for the whole script.
          const sent = typeof signal === 'number' ? signal + position : signal;
          await send(from % inputs.length, sent);
          if (fate === 7) {
            await job.checkpoint();
            await job.crash();
          }
          expect(time()).toBe(expected(from % inputs.length, sent));
        }
        for (const input of inputs) await input.end();
        expect(time()).toBe(Infinity);
        expect(out.watermarks).toEqual([...new Set(out.watermarks)].sort((a, b) => a - b));
      },
    );
    await fc.assert(property, { seed: 2, numRuns: 60 });
  },
);

test.each<[string, Shape, string, number]>([
  ['one silent input blocks time', 'union', '0:10 1:10', -Infinity],
  ['an input that goes idle raises time at once', 'union', '0:10 1:20 2:idle', 10],
  ['all idle gives the largest', 'union', '0:10 1:20 1:idle 2:idle 0:idle', 20],
  ['a channel that is behind stays out', 'union', '2:idle 1:idle 0:10 1:5 0:20', 20],
  ['it counts once it has caught up', 'union', '2:idle 1:idle 0:10 1:12 0:20', 12],
  [
    'a channel that returns ahead raises time',
    'union',
    '0:10 1:20 1:idle 2:idle 2:5 0:idle 1:record',
    20,
  ],
  ['an input that is behind holds time', 'connect', '1:idle 0:10 1:5 0:20', 10],
  ['two idle inputs give the larger', 'connect', '0:10 1:20 1:idle 0:idle', 20],
])('%s (%s)', async (_, shape, script, expected) => {
  const { job, send, time } = await start(shape);
  for (const step of script.split(' ')) {
    const [from, signal] = step.split(':') as [string, string];
    await send(Number(from), /\d/.test(signal) ? Number(signal) : (signal as Signal));
  }
  expect(time()).toBe(expected);
  await job.cancel();
});

test('an input that has ended holds nothing back, so idleness of the rest ends event time', async () => {
  const { inputs, job, send, time } = await start('connect');
  await inputs[1]!.end();
  await send(0, 10);
  expect(time()).toBe(10);
  await send(0, 'idle');
  expect(time()).toBe(Infinity);
  await job.cancel();
});

import fc from 'fast-check';
import { collectSink, explore, TestEnvironment, testSource, timestamped } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { startScript } from '../../test/support/index.ts';
import { sortCarEvents, tooLate, type CarEvent } from './job.ts';

test.each([1, 3])(
  'events wait for the watermark and leave in order, at parallelism %i',
  async (parallelism) => {
    const env = new TestEnvironment({ parallelism });
    const events = testSource<CarEvent>();
    const [out, late] = [collectSink<CarEvent>(), collectSink<CarEvent>()];
    const sorted = sortCarEvents(env.addSource(events));
    sorted.addSink(out);
    sorted.getSideOutput(tooLate).addSink(late);
    const job = await env.start();
    const send = (car: string, time: number) => events.emit({ car, time, speed: 50 }, time);
    const timesOf = (name: string) =>
      out.values.filter(({ car }) => car === name).map(({ time }) => time);

    for (const time of [30, 10, 20]) await send('red', time);
    for (const time of [25, 5]) await send('blue', time);
    expect(out.values).toEqual([]);
    await events.watermark(20);
    expect([timesOf('red'), timesOf('blue')]).toEqual([[10, 20], [5]]);

    await job.checkpoint();
    await job.crash();
    await send('red', 15);
    await send('red', 21);
    await events.end();
    expect([timesOf('red'), timesOf('blue')]).toEqual([
      [10, 20, 21, 30],
      [5, 25],
    ]);
    expect(late.values).toMatchObject([{ car: 'red', time: 15 }]);
  },
);

test("each car's events leave in order, however two networks interleave them", async () => {
  const anyEvent = fc.record({
    car: fc.constantFrom('red', 'blue'),
    time: fc.nat(99),
    speed: fc.nat(200),
  });
  const anyEvents = fc.array(anyEvent.map((event) => timestamped(event, event.time)));
  const timesOf = (events: CarEvent[], name: string) =>
    events.filter(({ car }) => car === name).map(({ time }) => time);
  await explore({
    inputs: { radio: anyEvents, phone: anyEvents },
    job: ({ radio, phone }) => sortCarEvents(radio.union(phone)),
    check(sorted, { radio, phone }) {
      for (const car of ['red', 'blue'])
        expect(timesOf(sorted, car)).toEqual(
          timesOf([...radio, ...phone], car).toSorted((a, b) => a - b),
        );
    },
    runs: 50,
    seed: 1,
  });
});

test('the program sorts all but the report from the tunnel', async () => {
  const { code, stdout, stderr } = await startScript('examples/car-events/main.ts').exited;
  const timesOf = (prefix: string) =>
    Array.from(stdout.matchAll(new RegExp(`^${prefix} at (\\d+)`, 'gm')), (match) => match[1]).join(
      ' ',
    );
  expect(timesOf('blue')).toBe('0 1 2 3 4 5 6 7 8 9 10 11');
  expect(timesOf('red')).toBe('0 1 2 4 5 6 7 8 9 10 11');
  expect(timesOf('too late> red')).toBe('3');
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('made up') });
});

import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { startScript } from '../../test/support/index.ts';
import { popularPlaces, type PopularPlace, type RideEvent } from './job.ts';
import { madeUpRides } from './rides.ts';

const MINUTE = 60_000;

test.each([1, 3])(
  'a place is popular while its rides share a window, at parallelism %i',
  async (parallelism) => {
    const env = new TestEnvironment({ parallelism });
    const rides = testSource<RideEvent>();
    const places = collectSink<PopularPlace>();
    popularPlaces(env.addSource(rides), 2).addSink(places);
    const job = await env.start();
    const ride = (kind: RideEvent['kind'], minute: number, lat: number) =>
      rides.emit({ kind, time: minute * MINUTE, lat, lon: -73.9931 }, minute * MINUTE);

    await ride('pickup', 7, 40.7501);
    await job.checkpoint();
    await ride('pickup', 1, 40.7519);
    await ride('dropoff', 2, 40.7501);
    await ride('pickup', 3, 40.7521); // The next cell.
    await job.crash();
    await rides.watermark(10 * MINUTE - 2);
    expect(places.values).toEqual([]);

    const place = { kind: 'pickup', lat: 40.751, lon: -73.993, rides: 2 };
    await rides.watermark(10 * MINUTE - 1);
    expect(places.values).toEqual([{ ...place, until: 10 * MINUTE }]);
    await rides.end();
    expect(places.values.slice(1)).toEqual([{ ...place, until: 15 * MINUTE }]);
  },
);

test('the program finds the station and the theatre, with the counts of a plain loop', async () => {
  const expected = [];
  const all = [...madeUpRides()];
  for (let minute = 0; minute <= 75; minute += 5) {
    const until = Date.UTC(2025, 0, 1, 17, minute);
    for (const [kind, lat, lon] of [
      ['pickup', 40.751, -73.993],
      ['dropoff', 40.759, -73.985],
    ] as const) {
      const near = (a: number, centre: number) => a >= centre - 0.001 && a < centre + 0.001;
      const { length } = all
        .filter(({ time }) => time >= until - 15 * MINUTE && time < until)
        .filter((ride) => ride.kind === kind && near(ride.lat, lat) && near(ride.lon, lon));
      const time = new Date(until).toISOString().slice(11, 16);
      if (length >= 50) expected.push(`${time} ${length} ${kind}s near ${lat}, ${lon}\n`);
    }
  }
  expect(expected.join('')).toMatch(/pickups[^]*dropoffs/);
  expect(await startScript('examples/popular-places/main.ts').exited).toMatchObject({
    code: 0,
    stdout: expected.join(''),
    stderr: expect.stringContaining('made up'),
  });
});

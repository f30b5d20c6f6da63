import { seededIntegers } from '../random.ts';
import type { RideEvent } from './job.ts';

const START = Date.UTC(2025, 0, 1, 17);
const STATION = { lat: 40.751, lon: -73.993 };
const THEATRE = { lat: 40.759, lon: -73.985 };

/**
 * An hour of made-up rides, one a second and up to 30 s out of order. Most are scattered, but a train
 * arrives at a station in the first 20 minutes, and a theatre fills in the last 20.
 */
export function* madeUpRides(): Generator<RideEvent> {
  const random = seededIntegers(1);
  for (let second = 0; second < 3600; second++) {
    const time = START + 1000 * (second - random(30));
    const crowd = random(10) === 0;
    if (crowd && second < 1200) yield { kind: 'pickup', time, ...STATION };
    else if (crowd && second >= 2400) yield { kind: 'dropoff', time, ...THEATRE };
    else {
      const kind = random(2) === 0 ? 'pickup' : 'dropoff';
      yield { kind, time, lat: 40.7 + random(10_000) / 1e5, lon: -74 + random(5000) / 1e5 };
    }
  }
}

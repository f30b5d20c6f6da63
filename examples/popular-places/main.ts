import { StreamEnvironment, WatermarkStrategy } from 'tidemark';
import { popularPlaces, type RideEvent } from './job.ts';
import { madeUpRides } from './rides.ts';

const env = new StreamEnvironment();
const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<RideEvent>(
  '30s',
).withTimestampAssigner((ride) => ride.time);

popularPlaces(env.fromIterable(madeUpRides, { watermarks }), 50)
  .map(({ until, rides, kind, lat, lon }) => {
    const time = new Date(until).toISOString().slice(11, 16);
    return `${time} ${rides} ${kind}s near ${lat}, ${lon}`;
  })
  .print();

console.error('Popular places in the 15 minutes before each time. The rides are made up.');
await env.execute();

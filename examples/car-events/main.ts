import { StreamEnvironment, WatermarkStrategy } from 'tidemark';
import { seededIntegers } from '../random.ts';
import { sortCarEvents, tooLate, type CarEvent } from './job.ts';

/** Two cars report each second for 12 s. Reports take up to 4 s to arrive, and one in a tunnel takes 20. */
function madeUpEvents(): CarEvent[] {
  const random = seededIntegers(2);
  const sent = [];
  for (let time = 0; time < 12_000; time += 1000) {
    for (const car of ['red', 'blue']) {
      const delay = car === 'red' && time === 3000 ? 20_000 : random(4000);
      sent.push({ arrival: time + delay, event: { car, time, speed: 40 + random(20) } });
    }
  }
  return sent.sort((a, b) => a.arrival - b.arrival).map(({ event }) => event);
}

const show = ({ car, time, speed }: CarEvent) => `${car} at ${time / 1000} s: ${speed} km/h`;

const events = madeUpEvents();
const env = new StreamEnvironment();
const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<CarEvent>('4s').withTimestampAssigner(
  (event) => event.time,
);
const sorted = sortCarEvents(env.fromIterable(events, { watermarks }));
sorted.map(show).print();
sorted.getSideOutput(tooLate).map(show).print('too late');

const arrivals = events.map(({ time }) => time / 1000).join(' ');
console.error(`The events are made up. Their times, in order of arrival: ${arrivals}`);
await env.execute();

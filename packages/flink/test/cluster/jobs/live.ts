/** Sources that never end by themselves, each ended by a `take` in another process. */
import { setTimeout } from 'node:timers/promises';
import { defineJob, tumblingWindows } from 'tidemark';
import { fileSink, lines, socketSink, socketSource, tailSource } from 'tidemark/connectors';
import { redisSink, redisSource } from 'tidemark/connectors/redis';
import { byTime, inHalves } from './gates.ts';

export default defineJob((env, { from, to, url = '' }) => {
  const redis = { url, format: lines() };
  const texts = env
    .addSource(socketSource({ port: Number(from) }))
    .union(
      env.addSource(tailSource('app.log', { pollInterval: '20ms' })),
      env
        .addSource(redisSource({ ...redis, stream: 'in', groupId: 'job' }))
        .map(({ value }) => value),
    )
    .take(6);
  texts.addSink(socketSink({ port: Number(to) }));
  texts.addSink(redisSink({ ...redis, stream: 'out' }));
  texts.print('text');

  // The first window can fire only once the first source is known to be idle.
  const at = (...times: number[]) => inHalves(times.map((time) => ({ time })));
  env
    .addSource(at(1, 2), { watermarks: byTime().withIdleness('300ms') })
    .union(env.addSource(at(5, 50, 60, 70), { watermarks: byTime() }))
    .windowAll(tumblingWindows(10))
    .sum('time')
    .map(({ time }) => String(time))
    .addSink(fileSink('out/sums'));

  async function* ticks() {
    for (let time = 0; ; time++) {
      yield { time };
      if (time % 10 === 0) await setTimeout(5);
    }
  }
  const watermarks = byTime().withWatermarkAlignment('pair', 100);
  env.addSource(at(1, 2), { watermarks }).addSink(() => {});
  env
    .fromIterable(ticks, { watermarks })
    .map(({ time }) => String(time))
    .rebalance()
    .map((text) => text.padStart(4, '0'))
    .take(5000)
    .addSink(fileSink('out/ticks'));
});

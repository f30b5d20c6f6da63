// The process that is killed: test/support/kill/main.ts, with its payments in a Redis stream.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createClient } from 'redis';
import { StreamEnvironment, type Source, type SourceContext } from 'tidemark';
import { jsonLines } from 'tidemark/connectors';
import { redisSource, type RedisEntry } from 'tidemark/connectors/redis';
import { buildKillJob } from '../../../../test/support/kill/job.ts';
import { FILES, type Payment } from '../../../../test/support/kill/workload.ts';

const [url, groupId, dir, parallelism] = process.argv.slice(2) as [string, string, string, string];

// The first run of a round fills the stream, in order of time. No kill comes before a cue.
const client = await createClient({ url }).connect();
if (!(await client.exists(dir))) {
  const files = FILES.map((name) => readFileSync(join(dir, name), 'utf8').split('\n'));
  const lines = files[0]!.flatMap((_, time) => files.map((file) => file[time]!));
  const fill = "for _, data in ipairs(ARGV) do redis.call('XADD', KEYS[1], '*', 'data', data) end";
  await client.sendCommand(['EVAL', fill, '1', dir].concat(lines));
}
client.destroy();

/** The same source, without the entries' IDs. */
function valuesOf<T>(source: Source<RedisEntry<T>>): Source<T> {
  const run = (ctx: SourceContext<unknown>) => {
    const open = ctx.split;
    ctx.split = (id) => {
      const split = open(id);
      const collect = split.collectWithTimestamp;
      split.collectWithTimestamp = (entry, time) => collect((entry as RedisEntry<T>).value, time);
      return split;
    };
    return source.run(ctx as SourceContext<RedisEntry<T>>);
  };
  return { ...source, run } as Source<T>;
}

const env = new StreamEnvironment({
  parallelism: Number(parallelism),
  checkpoints: { dir: join(dir, 'checkpoints'), interval: '15ms' },
  restart: { strategy: 'none' },
});
const entries = redisSource({
  url,
  stream: dir,
  groupId: groupId || undefined,
  format: jsonLines<Payment>(),
  stopAt: 'latest',
});
buildKillJob(env, dir, valuesOf(entries));
console.log('loaded');
const job = await env.start();
job.events.subscribe((event) => {
  console.log(event.type === 'started' && event.restoredFrom ? 'resumed' : event.type);
});
await job.result;

// Stands in for test/support/kill/main.ts, with the payments read from Kafka.
import { basename, join } from 'node:path';
// Loaded before the first cue, so that kills land in the job and not in an import.
import '@platformatic/kafka';
import { StreamEnvironment } from 'tidemark';
import { jsonLines } from 'tidemark/connectors';
import { kafkaSource } from 'tidemark/connectors/kafka';
import { buildKillJob } from '../../../../test/support/kill/job.ts';

const [brokers, dir, parallelism] = process.argv.slice(2);
const source = kafkaSource({
  brokers,
  topic: basename(dir),
  format: jsonLines(),
  stopAt: 'latest',
  batchBytes: 50_000,
});

let reading = false;

/** The job takes payments, and the source emits messages that hold them. */
function unwrapping(split) {
  const collectWithTimestamp = (message, timestamp) => {
    reading = true;
    return split.collectWithTimestamp(message.value, timestamp);
  };
  return new Proxy(split, {
    get: (target, name) => (name === 'collectWithTimestamp' ? collectWithTimestamp : target[name]),
  });
}

const env = new StreamEnvironment({
  parallelism: Number(parallelism),
  checkpoints: { dir: join(dir, 'checkpoints'), interval: '15ms' },
  restart: { strategy: 'none' },
});
buildKillJob(env, dir, {
  ...source,
  run: (ctx) => source.run({ ...ctx, split: (id) => unwrapping(ctx.split(id)) }),
});
console.log('loaded');
const job = await env.start();
job.events.subscribe((event) => {
  if (event.type === 'started' && event.restoredFrom) console.log('resumed');
  if (event.type === 'checkpoint' && reading) console.log('checkpoint');
});
await job.result;

// The process that is killed. A stand-in takes the same arguments and prints the same cues.
import { join } from 'node:path';
import { StreamEnvironment } from 'tidemark';
import { buildKillJob } from './job.ts';

const [dir, parallelism] = process.argv.slice(2) as [string, string];
const env = new StreamEnvironment({
  parallelism: Number(parallelism),
  checkpoints: { dir: join(dir, 'checkpoints'), interval: '15ms' },
  // A restart could hide a failure.
  restart: { strategy: 'none' },
});
buildKillJob(env, dir);
console.log('loaded');
const job = await env.start();
job.events.subscribe((event) => {
  console.log(event.type === 'started' && event.restoredFrom ? 'resumed' : event.type);
});
await job.result;

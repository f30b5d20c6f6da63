// Stands in for test/support/kill/main.ts: the same job, but its payments come from logs that grow
// and rotate while it runs. The writer dies with the job, and goes on where the files show it was.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { StreamEnvironment } from 'tidemark';
import { jsonLines, tailSource } from 'tidemark/connectors';
import { buildKillJob } from '../../../../test/support/kill/job.ts';
import { FILES, type Payment } from '../../../../test/support/kill/workload.ts';

const [dir, parallelism] = process.argv.slice(2) as [string, string];
const logs = join(dir, 'logs');
const [STEP, ROTATE_AT] = [1501, 20_000];

/** Each step adds bytes, whole lines or not, or rotates the log. */
function* write(name: string, method: 'rename' | 'copytruncate') {
  const all = fs.readFileSync(join(dir, name));
  const live = join(logs, name);
  const rotatedPath = (n: number) => `${live}-20260101-${String(n).padStart(4, '0')}`;
  let [count, start] = [0, 0];
  for (; fs.existsSync(rotatedPath(count)); count++) start += fs.statSync(rotatedPath(count)).size;
  fs.appendFileSync(live, '');
  // Killed between a copy and its truncation.
  if (count > 0 && fs.readFileSync(live).equals(fs.readFileSync(rotatedPath(count - 1)))) {
    fs.truncateSync(live);
  }
  for (let at = start + fs.statSync(live).size; at < all.length; yield) {
    const lineEnd = all.indexOf('\n', start + ROTATE_AT) + 1 || all.length;
    if (at < lineEnd) {
      fs.appendFileSync(live, all.subarray(at, (at = Math.min(at + STEP, lineEnd))));
      continue;
    }
    if (method === 'copytruncate') fs.copyFileSync(live, join(logs, '.copy'));
    fs.renameSync(method === 'rename' ? live : join(logs, '.copy'), rotatedPath(count++));
    fs.writeFileSync(live, '');
    start = at;
  }
}

fs.mkdirSync(logs, { recursive: true });
const writers = FILES.map((name, index) => write(name, index % 2 ? 'rename' : 'copytruncate'));
const step = () => writers.filter((writer) => !writer.next().done).length > 0;
// Enough for two rotations while the job is down.
for (let count = 0; count < 32; count++) step();

async function writeTheRest() {
  while (step()) await setTimeout(2);
}

const env = new StreamEnvironment({
  parallelism: Number(parallelism),
  checkpoints: { dir: join(dir, 'checkpoints'), interval: '15ms' },
  restart: { strategy: 'none' },
});
const payments = tailSource(join(logs, '*.jsonl*'), {
  format: jsonLines<Payment>(),
  until: writeTheRest(),
  pollInterval: 3,
  rotationGrace: 5,
});
buildKillJob(env, dir, payments);
console.log('loaded');
const job = await env.start();
job.events.subscribe((event) => {
  console.log(event.type === 'started' && event.restoredFrom ? 'resumed' : event.type);
});
await job.result;

// Follows the access log that you name, until Ctrl-C. With no name it writes a log of its own.
import { appendFile, mkdtemp, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { StreamEnvironment } from 'tidemark';
import { tailSource } from 'tidemark/connectors';
import { seededIntegers } from '../random.ts';
import { printErrorRates } from './job.ts';

function watch(path: string, until: Promise<unknown>) {
  const env = new StreamEnvironment();
  printErrorRates(env.addSource(tailSource(path, { until })));
  return env.execute();
}

/** Three minutes of two requests a second. The API has a bad second minute, and the log is rotated. */
async function writeMadeUpLog(path: string): Promise<void> {
  const random = seededIntegers(4);
  for (const minute of [0, 1, 2]) {
    let text = '';
    for (let second = 0; second < 60; second++) {
      const time = `31/Jan/2026:08:0${minute}:${String(second).padStart(2, '0')} +0000`;
      for (const page of ['/api/cart', '/shop/lamps']) {
        const fails = random(100) < (minute === 1 && page === '/api/cart' ? 40 : 2);
        text += `203.0.113.7 - - [${time}] "GET ${page} HTTP/1.1" ${fails ? 502 : 200} 157\n`;
      }
    }
    if (minute === 2) await rename(path, `${path}.1`);
    await appendFile(path, text);
    await setTimeout(100);
  }
}

const [path] = process.argv.slice(2);
if (path) await watch(path, new Promise((resolve) => process.once('SIGINT', resolve)));
else {
  console.error('The requests are made up.');
  const dir = await mkdtemp(join(tmpdir(), 'access-'));
  const log = join(dir, 'access.log');
  await appendFile(log, '');
  await watch(`${log}*`, writeMadeUpLog(log)).finally(() => rm(dir, { recursive: true }));
}

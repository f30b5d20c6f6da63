import { parseArgs } from 'node:util';
import { StreamEnvironment, TidemarkError } from 'tidemark';
import { socketSource } from 'tidemark/connectors';
import { countWords } from './job.ts';
import { serveOnce } from './serve.ts';

const USAGE = `Usage: npm start                 count the words of a sample text
       npm start -- --port 9999  count what you type into: nc -lk 9999`;

function readArguments(): { port?: number } {
  try {
    const { port, help } = parseArgs({
      options: { port: { type: 'string' }, help: { type: 'boolean', short: 'h' } },
    }).values;
    if (help) {
      console.log(USAGE);
      process.exit(0);
    }
    if (port === undefined) return {};
    if (/^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= 65_535) {
      return { port: Number(port) };
    }
    throw new Error(`--port must be a number from 1 to 65535, but is ${JSON.stringify(port)}.`);
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}

/** Runs the job until the server closes the connection or the user presses Ctrl-C. */
async function countFrom(port: number, live: boolean): Promise<Map<string, number>> {
  const totals = new Map<string, number>();
  const env = new StreamEnvironment();
  countWords(env.addSource(socketSource({ port }))).addSink(({ word, count }) => {
    totals.set(word, count);
    if (live) console.log(`${word}: ${count}`);
  });
  const job = await env.start();
  // Whatever goes wrong in stopping also rejects the result.
  process.on('SIGINT', () => void job.stop().catch(() => {}));
  await job.result;
  return totals;
}

function printTopWords(totals: Map<string, number>): void {
  const ranked = [...totals].sort(([a, m], [b, n]) => n - m || a.localeCompare(b));
  const words = ranked.reduce((sum, [, count]) => sum + count, 0);
  console.log(`\n${words} words, ${totals.size} different.`);
  for (const [word, count] of ranked.slice(0, 10)) console.log(`${`${count}`.padStart(7)} ${word}`);
}

const { port } = readArguments();
try {
  if (port === undefined) {
    const served = await serveOnce(new URL('opticks.txt', import.meta.url));
    console.log(`Counting Query 31 of Newton's Opticks, served on 127.0.0.1:${served}.`);
    printTopWords(await countFrom(served, false));
    console.log('\nTo count what you type, run `nc -lk 9999`, then `npm start -- --port 9999`.');
  } else {
    printTopWords(await countFrom(port, true));
  }
} catch (error) {
  if (!(error instanceof TidemarkError)) throw error;
  console.error(
    error.code === 'SOCKET_CONNECT_FAILED' && port !== undefined
      ? `Nothing is listening on 127.0.0.1:${port}. First run this in another terminal: nc -lk ${port}`
      : error.message,
  );
  process.exitCode = 1;
}

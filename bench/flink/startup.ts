/** The socket word count, from a new process each time. */
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { median, MIB, printTable, verdict } from '../harness/index.ts';
import { requireAgreement } from './pair.ts';
import { ENGINES, inTurn, Pinned, type Both, type Programs } from './programs.ts';
import { spread } from './spread.ts';
import { text } from './tidemark/hash.ts';
import { line } from './tidemark/input.ts';

const LINES = 1000;
const LAST_WORD = 'END';

type Sample = Awaited<ReturnType<typeof measure>>;

/** Prints the time to the first result, and the peak memory. */
export async function startup(programs: Programs, rounds: number): Promise<void> {
  const runs: Both<Sample>[] = [];
  for (let round = 0; round < rounds; round++) {
    const run = {} as Both<Sample>;
    for (const engine of inTurn(round))
      run[engine] = await measure(programs.socketWordCount[engine]);
    requireAgreement('The socket word count', run);
    runs.push(run);
  }
  const row = (name: string, field: 'ms' | 'mib', most: number) => {
    const samples = ENGINES.map((engine) => runs.map((run) => run[engine][field]));
    const share = median(samples[0]!) / median(samples[1]!);
    const target = verdict(`${most} or less`, share <= most);
    return [name, ...samples.map((values) => spread(values, 0)), share.toFixed(3), target];
  };
  console.log('### Socket word count\n');
  printTable(
    ['Measure', ...ENGINES, "Share of Flink's", 'Target'],
    [row('Time to first result, ms', 'ms', 0.1), row('Peak memory, MiB', 'mib', 0.25)],
  );
}

async function measure(command: readonly string[]) {
  const input = [...Array.from({ length: LINES }, (_, index) => line(index)), LAST_WORD];
  const server = createServer((socket) => {
    // The connection stays open until the client is killed, which may reset it.
    socket
      .on('error', () => {})
      .resume()
      .write(`${input.join('\n')}\n`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const start = performance.now();
  const child = new Pinned([...command, String((server.address() as AddressInfo).port)], 2);
  try {
    let result = await child.readLine();
    const ms = performance.now() - start;
    let [count, hash] = [0, 0];
    for (; result !== `${LAST_WORD} 1`; result = await child.readLine()) {
      count++;
      hash = (hash + text(result)) | 0;
    }
    return { ms, mib: child.peakMemory() / MIB, count, hash };
  } finally {
    await child.kill();
    server.close();
  }
}

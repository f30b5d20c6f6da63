/** Lines from a file and a socket through the whole engine, against node:readline; memory on 1 GiB. */
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { StreamEnvironment, type Source } from 'tidemark';
import { fileSource, socketSource } from 'tidemark/connectors';
import { compare, Digest, inChild, MIB, printTable, verdict } from '../../harness/index.ts';
import { inTemporaryDirectory } from '../checkpoints/job.ts';
import { serving, writeLines } from './input.ts';
import type { MemorySample } from './memory.ts';

// Each job compiles its operators afresh, which weighs on a run much shorter than a second.
const INPUTS = [
  { text: '256 MiB of ASCII', word: 'orders', size: 256 * MIB },
  { text: '128 MiB, no line ASCII', word: 'zwö界', size: 128 * MIB },
];

const note = (digest: Digest, line: string) => digest.add(line.length ^ line.charCodeAt(27));

/** Events are the fastest way to use readline; `for await` is slower. */
async function viaReadline(input: Readable): Promise<Digest> {
  const digest = new Digest();
  const lines = createInterface({ input, crlfDelay: Infinity });
  await once(
    lines.on('line', (line) => note(digest, line)),
    'close',
  );
  return digest;
}

async function viaTidemark(source: Source<string>): Promise<Digest> {
  const digest = new Digest();
  const env = new StreamEnvironment();
  env.addSource(source).addSink((line) => note(digest, line));
  await env.execute();
  return digest;
}

async function speed(name: string, lines: number, stream: () => Readable, source: Source<string>) {
  const { readline, tidemark } = await compare(
    {
      readline: () => viaReadline(stream()),
      tidemark: () => viaTidemark(source),
    },
    { rounds: 3 },
  );
  const ratio = readline.median / tidemark.median;
  const rates = [readline, tidemark].map(({ median }) => (lines / median / 1000).toFixed(1));
  return [name, ...rates, ratio.toFixed(2), verdict('1.5', ratio >= 1.5)];
}

async function memory(name: string, lines: number, input: string) {
  const script = new URL('memory.ts', import.meta.url);
  const samples = await inChild<MemorySample[]>(script, [String(lines), input]);
  const most = (measure: keyof MemorySample) => Math.max(...samples.map((each) => each[measure]));
  const first = samples[0]!;
  const sizes = [first.live, most('live'), first.resident, most('resident')];
  const flat = most('live') - first.live < 4 * MIB;
  return [name, ...sizes.map((size) => (size / MIB).toFixed(1)), verdict('live +4 MiB', flat)];
}

await inTemporaryDirectory(async (dir) => {
  const path = join(dir, 'lines.txt');
  await serving(path, async (port) => {
    const rows = [];
    for (const { text, word, size } of INPUTS) {
      const lines = await writeLines(path, size, word);
      rows.push(
        await speed(`file, ${text}`, lines, () => createReadStream(path), fileSource(path)),
        await speed(
          `socket, ${text}`,
          lines,
          () => connect(port, '127.0.0.1'),
          socketSource({ port }),
        ),
      );
    }
    printTable(['input', 'readline, M lines/s', 'Tidemark, M lines/s', '×', 'target'], rows);

    const lines = await writeLines(path, 1024 * MIB, 'orders');
    printTable(
      ['1 GiB', 'live MiB at 10%', 'most', 'resident MiB at 10%', 'most', 'target'],
      [await memory('file', lines, path), await memory('socket', lines, String(port))],
    );
  });
});

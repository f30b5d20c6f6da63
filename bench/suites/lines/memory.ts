/** Reads lines, and samples memory ten times. Arguments: how many lines, and a path or a port. */
import { StreamEnvironment } from 'tidemark';
import { fileSource, socketSource } from 'tidemark/connectors';
import { liveHeap, reply } from '../../harness/index.ts';

export interface MemorySample {
  live: number;
  resident: number;
}

const total = Number(process.argv[2]);
const input = process.argv[3]!;
const samples: MemorySample[] = [];
let count = 0;

const env = new StreamEnvironment();
env
  .addSource(/^\d+$/.test(input) ? socketSource({ port: Number(input) }) : fileSource(input))
  .addSink(() => {
    if (++count % (total / 10) !== 0) return;
    samples.push({ resident: process.memoryUsage.rss(), live: liveHeap() });
  });
await env.execute();
if (count !== total) throw new Error(`Read ${count} lines, and not ${total}.`);
reply(samples);

/** Prints the running count of each word that the given local port sends. */
import { StreamEnvironment } from 'tidemark';
import { socketSource } from 'tidemark/connectors';
import { countWords } from './count-words.ts';

const env = new StreamEnvironment();
countWords(env.addSource(socketSource({ host: '127.0.0.1', port: Number(process.argv[2]) })))
  .map(({ word, count }) => `${word} ${count}`)
  .print();
await env.execute();

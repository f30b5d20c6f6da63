/** Words flow without end, and each line on standard input changes which of them are watched. */
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { interval, map } from 'rxjs';
import { StreamEnvironment } from 'tidemark';
import { watchWords, type Rule } from './job.ts';

const WORDS = 'time and tide wait for no one and the tide turns'.split(' ');

function parseRule(line: string): Rule[] {
  const match = /^(\S+)\s+(\d+)$/.exec(line.trim());
  if (match) return [{ word: match[1]!, every: Number(match[2]) }];
  console.error(`Not a rule: ${JSON.stringify(line)}. Type a word and a number, such as: tide 5`);
  return [];
}

const env = new StreamEnvironment({ parallelism: 2 });
const inputEnded = once(process.stdin, 'end');
const words = env.fromObservable(interval(20).pipe(map((tick) => WORDS[tick % WORDS.length]!)));
const rules = env.fromIterable(() => createInterface({ input: process.stdin })).flatMap(parseRule);

watchWords(words, rules)
  .map(({ word, count }) => `${word}: seen ${count} times`)
  .print();

console.error(`Flowing: ${WORDS.join(' ')}`);
console.error(
  'Type "tide 5" for an alert at every fifth "tide", "tide 0" to end that, Ctrl-D to quit.',
);
const job = await env.start();
await Promise.race([inputEnded, job.result]);
await job.stop();

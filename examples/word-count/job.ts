import type { DataStream } from 'tidemark';

export interface WordCount {
  word: string;
  count: number;
}

// Letters and digits of any script, with apostrophes inside: "don't" is one word.
const WORD = /[\p{L}\p{M}\p{N}]+(?:['’][\p{L}\p{M}\p{N}]+)*/gu;

/** Emits a word's running count each time the word occurs. Case is ignored. */
export function countWords(lines: DataStream<string>): DataStream<WordCount> {
  return lines
    .flatMap((line): string[] => line.toLowerCase().match(WORD) ?? [])
    .map((word) => ({ word, count: 1 }))
    .keyBy((entry) => entry.word)
    .sum('count');
}

import type { DataStream } from 'tidemark';

/** The running count of each word. */
export function countWords(lines: DataStream<string>): DataStream<{ word: string; count: number }> {
  return lines
    .flatMap((line) => line.split(' '))
    .map((word) => ({ word, count: 1 }))
    .keyBy((w) => w.word)
    .sum('count');
}

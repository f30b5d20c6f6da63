/** Splits lines into words, and emits each word's running count. A record is a word. */
import { from, groupBy, map, mergeMap, scan } from 'rxjs';
import { StreamEnvironment } from 'tidemark';
import { seededRandom, type Digest } from '../../harness/index.ts';
import { cycle, runStages, stage, type Workload } from './workload.ts';

interface Count {
  word: string;
  count: number;
}

const LINES = 200_000;
const WORDS_IN_LINE = 10;
const VOCABULARY = 20_000;

const split = (line: string) => line.split(' ');
const into = (digest: Digest) => (result: Count) => digest.add(result.count + result.word.length);

function counter(): (word: string) => Count {
  const counts = new Map<string, Count>();
  return (word) => {
    let entry = counts.get(word);
    if (entry === undefined) counts.set(word, (entry = { word, count: 0 }));
    return { word, count: ++entry.count };
  };
}

export const wordCount: Workload<string> = {
  title: 'word count',
  records: LINES * WORDS_IN_LINE,
  input() {
    const random = seededRandom();
    // As in prose, a word's frequency falls with its rank, and common words are short.
    const word = () => (Math.floor(VOCABULARY ** random()) ** 2 * 41).toString(36);
    return cycle(LINES, 50_000, () => Array.from({ length: WORDS_IN_LINE }, word).join(' '));
  },
  contenders: {
    'hand loop'(lines, digest) {
      const counts = new Map<string, { count: number }>();
      for (let i = 0; i < lines.length; i++) {
        for (const word of lines[i]!.split(' ')) {
          let entry = counts.get(word);
          if (entry === undefined) counts.set(word, (entry = { count: 0 }));
          digest.add(++entry.count + word.length);
        }
      }
    },
    Tidemark(lines, digest) {
      const env = new StreamEnvironment();
      env
        .fromIterable(lines)
        .flatMap(split)
        .map((word) => ({ word, count: 1 }))
        .keyBy((entry) => entry.word)
        .sum('count')
        .addSink(into(digest));
      return env.execute();
    },
    'RxJS, Map': (lines, digest) =>
      from(lines).pipe(mergeMap(split), map(counter())).forEach(into(digest)),
    'RxJS, groupBy': (lines, digest) =>
      from(lines)
        .pipe(
          mergeMap(split),
          groupBy((word) => word),
          mergeMap((group) =>
            group.pipe(
              scan(({ count }, word) => ({ word, count: count + 1 }), { word: '', count: 0 }),
            ),
          ),
        )
        .forEach(into(digest)),
    'Node streams'(lines, digest) {
      const count = counter();
      const stages = [
        stage((line: string, out) => split(line).forEach((word) => out.push(word))),
        stage((word: string, out) => out.push(count(word))),
      ];
      return runStages(lines, stages, into(digest));
    },
  },
};

/** map, filter, map: prices order lines, keeps the large ones, and works out their tax. */
import { filter, from, map } from 'rxjs';
import { StreamEnvironment } from 'tidemark';
import { seededRandom } from '../../harness/index.ts';
import { cycle, runStages, stage, type Workload } from './workload.ts';

interface Line {
  id: number;
  cents: number;
  quantity: number;
}

interface Priced {
  id: number;
  total: number;
}

const RECORDS = 20_000_000;

const price = (line: Line): Priced => ({ id: line.id, total: line.cents * line.quantity });
const isLarge = (priced: Priced) => priced.total >= 5000;
const tax = (priced: Priced) => priced.id + (priced.total >> 3);

export const stateless: Workload<Line> = {
  title: 'stateless chain',
  records: RECORDS,
  input() {
    const random = seededRandom();
    const upTo = (most: number) => 1 + Math.floor(random() * most);
    return cycle(RECORDS, 100_000, () => ({ id: upTo(1e6), cents: upTo(5000), quantity: upTo(9) }));
  },
  contenders: {
    'hand loop'(lines, digest) {
      for (let i = 0; i < lines.length; i++) {
        const line = lines[i]!;
        const total = line.cents * line.quantity;
        if (total >= 5000) digest.add(line.id + (total >> 3));
      }
    },
    Tidemark(lines, digest) {
      const env = new StreamEnvironment();
      env
        .fromIterable(lines)
        .map(price)
        .filter(isLarge)
        .map(tax)
        .addSink((result) => digest.add(result));
      return env.execute();
    },
    RxJS: (lines, digest) =>
      from(lines)
        .pipe(map(price), filter(isLarge), map(tax))
        .forEach((result) => digest.add(result)),
    'Node streams': (lines, digest) =>
      runStages(
        lines,
        [
          stage((line: Line, out) => out.push(price(line))),
          stage((priced: Priced, out) => isLarge(priced) && out.push(priced)),
          stage((priced: Priced, out) => out.push(tax(priced))),
        ],
        (result: number) => digest.add(result),
      ),
  },
};

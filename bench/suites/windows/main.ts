/** Keyed sums in event-time windows, over records that come a little out of order. */
import { deepStrictEqual } from 'node:assert';
import { from } from 'rxjs';
import {
  eventTimeTrigger,
  slidingWindows,
  StreamEnvironment,
  tumblingWindows,
  WatermarkStrategy,
  type WindowAssigner,
} from 'tidemark';
import {
  compare,
  Digest,
  printComparison,
  printTable,
  seededRandom,
  verdict,
} from '../../harness/index.ts';
import { DISORDER, slidingSums, tumblingLoop, tumblingOperator, type Sale } from './peers.ts';

/** Enough for the first tenth of a second, in which a job's code is compiled, not to decide the figure. */
const RECORDS = 8_000_000;
const SECOND = 1000;
const WINDOWS = 60;

/** Ten records a millisecond. */
function salesOf(keys: number): Sale[] {
  const random = seededRandom();
  const shops = Array.from({ length: keys }, (_, index) => `shop-${index}`);
  return Array.from({ length: RECORDS }, (_, index) => ({
    shop: shops[Math.floor(random() * keys)]!,
    time: 1_700_000_000_000 + Math.floor(index / 10 - random() * DISORDER),
    amount: Math.floor(random() * 100),
  }));
}

function tidemark(
  sales: Sale[],
  assigner: WindowAssigner,
  emit: (sum: Sale) => void,
  general = false,
) {
  const env = new StreamEnvironment();
  const windows = env
    .fromIterable(sales)
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness<Sale>(DISORDER).withTimestampAssigner(
        (sale) => sale.time,
      ),
    )
    .keyBy((sale) => sale.shop)
    .window(assigner);
  (general ? windows.trigger(eventTimeTrigger()) : windows).sum('amount').addSink(emit);
  return env.execute();
}

const digested = (run: (emit: (sum: Sale) => void) => unknown) => async () => {
  const digest = new Digest();
  await run((sum) => digest.add(sum.amount));
  return digest;
};

const tumbling = (sales: Sale[]) => ({
  'hand loop': digested((emit) => tumblingLoop(sales, SECOND, emit)),
  Tidemark: digested((emit) => tidemark(sales, tumblingWindows(SECOND), emit)),
  'RxJS, Map': digested((emit) => from(sales).pipe(tumblingOperator(SECOND)).forEach(emit)),
  'Tidemark, with a trigger': digested((emit) =>
    tidemark(sales, tumblingWindows(SECOND), emit, true),
  ),
});

/** The two give different sums, so each is checked against a reference of its own. */
function slidingBesideTumbling(sales: Sale[]) {
  const checked = (windows: number) => {
    const unordered = (digest: number, sum: number) => (digest + Math.imul(sum, sum + 1)) | 0;
    const sums = slidingSums(sales, SECOND, windows);
    const expected = sums.reduce((digest, [, sum]) => unordered(digest, sum), 0);
    return async () => {
      let digest = 0;
      await tidemark(sales, slidingWindows(windows * SECOND, SECOND), (sum) => {
        digest = unordered(digest, sum.amount);
      });
      deepStrictEqual(digest, expected);
      return true;
    };
  };
  return { 'tumbling, 1 s': checked(1), 'sliding, 60 s by 1 s': checked(WINDOWS) };
}

const summary: string[][] = [];
const note = (keys: number, what: string, ratio: number, target: number) =>
  summary.push([`${keys}`, what, ratio.toFixed(2), verdict(`${target}`, ratio >= target)]);

for (const keys of [100, 1000]) {
  const sales = salesOf(keys);
  // Every job runs before any is timed: a library that has seen one job only is faster than in use.
  await compare(slidingBesideTumbling(sales.slice(0, 100_000)), { rounds: 1 });
  const sums = await compare(tumbling(sales), { rounds: 5, patience: 1200 });
  printComparison(`tumbling sum, ${keys} keys`, RECORDS, sums);
  note(keys, 'tumbling × hand loop', sums['hand loop'].median / sums.Tidemark.median, 0.6);
  note(keys, 'tumbling × RxJS', sums['RxJS, Map'].median / sums.Tidemark.median, 1.5);

  const slides = await compare(slidingBesideTumbling(sales), { rounds: 5, patience: 2000 });
  printComparison(`Tidemark, ${keys} keys`, RECORDS, slides);
  const ratio = slides['tumbling, 1 s'].median / slides['sliding, 60 s by 1 s'].median;
  note(keys, 'sliding × tumbling', ratio, 0.5);
}
printTable(['keys', 'Tidemark', 'ratio', 'target'], summary);

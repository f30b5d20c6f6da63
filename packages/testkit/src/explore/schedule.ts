/** A schedule is plain data, so that fast-check can generate it. */
import type * as FastCheck from 'fast-check';

/**
 * One decision. `feed` releases entries of an input and runs the job after each; `burst` releases
 * them without running it, so that batches fill and tasks race; `complete` ends an async call.
 * `pick` chooses the input or call. A move that is not possible is skipped.
 */
export type Move = readonly [
  kind: 'feed' | 'burst' | 'complete' | 'checkpoint' | 'crash',
  pick: number,
  count: number,
];

/** One way to run a job. After the moves, calls complete in order and inputs follow one another. */
export interface Schedule {
  readonly parallelism: number;
  readonly batchSize: number;
  /** Seeds the choice among ready tasks. With 0, they run in turn. */
  readonly taskOrder: number;
  readonly moves: readonly Move[];
}

const BATCH_SIZES = [1024, 1, 2, 3];
const MOST_MOVES = 40;
const PICKS = 60;
/** A few long moves take crashes deep into long inputs. */
const COUNTS = [1, 1, 1, 1, 1, 1, 2, 3, 12];

/** The schedule that all others shrink towards. */
export function plainSchedule(parallelism: number): Schedule {
  return { parallelism, batchSize: BATCH_SIZES[0]!, taskOrder: 0, moves: [] };
}

export function anySchedule(
  fc: typeof FastCheck,
  parallelisms: readonly number[],
  crashes: boolean,
): FastCheck.Arbitrary<Schedule> {
  const weights = { feed: 10, burst: 4, complete: 5, checkpoint: 2, crash: 1 };
  const kinds = Object.entries(weights).flatMap(([kind, weight]) =>
    Array<Move[0]>(weight).fill(kind as Move[0]),
  );
  // One number for each move, which is much quicker to generate than three.
  const move = fc.nat(kinds.length * PICKS * COUNTS.length - 1).map((code): Move => {
    const rest = Math.floor(code / kinds.length);
    return [kinds[code % kinds.length]!, rest % PICKS, COUNTS[Math.floor(rest / PICKS)]!];
  });
  const moves = fc.array(move, { maxLength: MOST_MOVES, size: 'max' });
  // Half of the schedules have no recovery, which would often undo the race that they set up.
  const calm = moves.map((all) =>
    all.filter(([kind]) => kind !== 'checkpoint' && kind !== 'crash'),
  );
  return fc.noBias(
    fc.record({
      parallelism: fc.constantFrom(...parallelisms),
      batchSize: fc.constantFrom(...BATCH_SIZES),
      taskOrder: fc.nat(999),
      moves: fc.oneof(calm, crashes ? moves : calm),
    }),
  );
}

/** A repeatable series of choices, each below the count that it is given. */
export function chooser(seed: number): (count: number) => number {
  let state = Math.imul(seed, 0x9e3779b1);
  return (count) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * count);
  };
}

export function describeSchedule({ parallelism, batchSize, taskOrder }: Schedule): string {
  const batches = batchSize === BATCH_SIZES[0] ? '' : `, batches of ${batchSize}`;
  return `parallelism ${parallelism}${batches}${taskOrder === 0 ? '' : ', tasks shuffled'}`;
}

/**
 * fast-check shrinks the data, and this the schedule. They depend on each other: a move counts the
 * entries of an input, so fewer entries often need another schedule to fail in the same way.
 */
import type { Move, Schedule } from './schedule.ts';

/** The simplest schedule found, on the way from one that fails to the plain one, that still fails. */
export async function shrinkSchedule(
  failing: Schedule,
  plain: Schedule,
  fails: (schedule: Schedule) => Promise<boolean>,
): Promise<Schedule> {
  let best = failing;
  const adopt = async (change: Partial<Schedule>) => {
    const candidate = { ...best, ...change };
    if (!(await fails(candidate))) return false;
    best = candidate;
    return true;
  };
  const replace = (at: number, length: number, ...moves: Move[]) =>
    adopt({ moves: best.moves.toSpliced(at, length, ...moves) });

  for (let before; before !== best;) {
    before = best;
    for (const name of ['parallelism', 'batchSize', 'taskOrder'] as const)
      if (best[name] !== plain[name]) await adopt({ [name]: plain[name] });
    for (let length = best.moves.length; length > 0; length >>= 1)
      for (let at = 0; at < best.moves.length;) if (!(await replace(at, length))) at += length;
    for (let at = 0; at < best.moves.length; at++) {
      const [kind, pick, count] = best.moves[at]!;
      if (kind === 'burst' && (await replace(at, 1, ['feed', pick, count]))) continue;
      for (const fewer of new Set([1, count - 1]))
        if (fewer > 0 && fewer < count && (await replace(at, 1, [kind, pick, fewer]))) break;
    }
  }
  return best;
}

/** Schedules that may do for inputs with fewer entries what `failing` did for the longer ones. */
export function variantsOf(failing: Schedule, lengths: readonly number[]): Schedule[] {
  const { moves } = failing;
  const variants: (readonly Move[])[] = [];
  const first = moves.findIndex(([kind]) => kind === 'feed' || kind === 'burst');
  if (first >= 0) {
    const [kind, pick, count] = moves[first]!;
    variants.push(
      count > 1 ? moves.with(first, [kind, pick, count - 1]) : moves.toSpliced(first, 1),
    );
  }
  // The inputs in reverse, each with its end.
  if (lengths.length > 1)
    variants.push(lengths.map((length, input): Move => ['feed', input, length + 1]).toReversed());
  return variants.map((each) => ({ ...failing, moves: each }));
}

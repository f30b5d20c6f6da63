import { partitionPoint } from '../../../collections/partition-point.ts';
import { firstEnd, lastEnd, type Grid } from '../assigners.ts';
import type { Slicing } from '../folds.ts';
import type { Turn } from './schedule.ts';

/** A stretch of time, `from` up to `to`, in which no window starts or ends. Keys share them. */
export interface Span {
  readonly from: number;
  readonly to: number;
  /** The ends of the first and the last window that cover it. */
  readonly first: number;
  readonly last: number;
}

export function spanAround(grid: Grid, time: number): Span {
  const { size, slide } = grid;
  const first = firstEnd(grid, time);
  const last = lastEnd(grid, time);
  const from = Math.max(last - size, first - slide);
  return { from, to: Math.min(last - size + slide, first), first, last };
}

/** Some slices, combined. */
interface Total {
  summary: unknown;
  /** The accumulator of the slice whose first record, or winning record, arrived first, and its rank. */
  lead: unknown;
  leadRank: number;
}

/** One key's records in one span. In the front, it is also the total of itself and the later slices there. */
export interface Slice extends Total {
  readonly span: Span;
  accumulator: unknown;
  /** When its first record, or its winning one, arrived. */
  rank: number;
}

const NONE = -1;

/**
 * One key's slices, in order of time. A window's result takes three combinations on average, however
 * many slices it spans: its older slices, the front, each hold a total up to the front's end, the newer
 * ones are added to the queue's own total as they enter, and the front is rebuilt when it has run out.
 */
export class SliceQueue implements Total {
  /** The last two slices, while they are in no total and so may change in place. */
  newest: Slice | undefined = undefined;
  second: Slice | undefined = undefined;
  /** The next rank. */
  arrivals = 0;
  /** When the key fires next. Its other turns in the schedule are void. */
  turn: Turn | undefined = undefined;
  summary: unknown = undefined;
  lead: unknown = undefined;
  leadRank = NONE;
  readonly #slices: Slice[] = [];
  readonly #slicing: Slicing;
  // Slices before `#head` have expired, the front reaches to `#split`, and the totals to `#taken`.
  #head = 0;
  #split = 0;
  #taken = 0;

  constructor(slicing: Slicing) {
    this.#slicing = slicing;
  }

  get live(): Slice[] {
    return this.#slices.slice(this.#head);
  }

  /** The slice of a span, if there is one. It may be changed. */
  find(span: Span): Slice | undefined {
    const at = this.#indexOf(span);
    const slice = at < this.#slices.length ? this.#slices[at] : undefined;
    return slice?.span.from === span.from ? slice : undefined;
  }

  insert(span: Span, accumulator: unknown, rank: number): void {
    const slice = { span, accumulator, rank, summary: undefined, lead: undefined, leadRank: NONE };
    const at = this.#indexOf(span);
    if (at === this.#slices.length) this.#slices.push(slice);
    else this.#slices.splice(at, 0, slice);
    this.arrivals = Math.max(this.arrivals, rank + 1);
    this.#noteNewest();
  }

  /** A new accumulator for the key's first window, which ends at `end`. */
  accumulatorAt(end: number): unknown {
    const slices = this.#slices;
    if (this.#head >= this.#split) this.#rebuild(end);
    while (this.#taken < slices.length && slices[this.#taken]!.span.first <= end)
      this.#include(this, this.#alone(slices[this.#taken++]!));
    this.#noteNewest();
    const { summary, lead, leadRank } = slices[this.#head]!;
    const total = { summary, lead, leadRank };
    this.#include(total, this);
    return this.#slicing.complete(total.summary, total.lead);
  }

  /** Drops what no window after `end` needs. Returns the first end of the oldest slice that is left. */
  pass(end: number): number | undefined {
    const slices = this.#slices;
    while (this.#head < slices.length && slices[this.#head]!.span.last <= end) this.#head++;
    return this.#head < slices.length ? slices[this.#head]!.span.first : undefined;
  }

  /** Where the slice of a span is or belongs. Forgets the totals if they cover that place. */
  #indexOf({ from }: Span): number {
    const slices = this.#slices;
    if (slices.length === 0 || slices[slices.length - 1]!.span.from < from) return slices.length;
    if (this.#taken > 0 && from <= slices[this.#taken - 1]!.span.from) this.#forget();
    return partitionPoint(slices, (slice) => slice.span.from < from);
  }

  #noteNewest(): void {
    const slices = this.#slices;
    const open = slices.length - this.#taken;
    this.newest = open > 0 ? slices[slices.length - 1] : undefined;
    this.second = open > 1 ? slices[slices.length - 2] : undefined;
  }

  #forget(): void {
    this.#slices.splice(0, this.#head);
    this.#head = this.#split = this.#taken = 0;
    this.leadRank = NONE;
  }

  #rebuild(end: number): void {
    this.#forget();
    const slices = this.#slices;
    this.#split = this.#taken = partitionPoint(slices, (slice) => slice.span.first <= end);
    this.#alone(slices[this.#split - 1]!);
    for (let at = this.#split - 2; at >= 0; at--)
      this.#include(this.#alone(slices[at]!), slices[at + 1]!);
  }

  /** Makes a slice the total of itself alone. */
  #alone(slice: Slice): Total {
    slice.summary = this.#slicing.summarize(slice.accumulator);
    slice.lead = slice.accumulator;
    slice.leadRank = slice.rank;
    return slice;
  }

  #include(total: Total, other: Total): void {
    if (other.leadRank === NONE) return;
    let leader = other;
    if (total.leadRank === NONE) total.summary = other.summary;
    else {
      const earlier = total.leadRank < other.leadRank ? total : other;
      const later = earlier === total ? other : total;
      const summary = this.#slicing.combine(earlier.summary, later.summary);
      leader = this.#slicing.picks && summary !== earlier.summary ? later : earlier;
      total.summary = summary;
    }
    total.lead = leader.lead;
    total.leadRank = leader.leadRank;
  }
}

import { partitionPoint } from '../../../collections/partition-point.ts';
import { firstEnd, lastEnd, type Grid } from '../assigners.ts';
import type { Slicing } from '../folds.ts';
import type { Turn } from './schedule.ts';

/** The accumulator of some records, and when the first of them, or the winning one, arrived. */
interface Part {
  accumulator: unknown;
  rank: number;
}

/** A stretch of time, `from` up to `to`, in which no window starts or ends. */
export interface Slice extends Part {
  readonly from: number;
  readonly to: number;
  /** The ends of the first and the last window that cover it. */
  readonly first: number;
  readonly last: number;
  /** In the front: this slice combined with the later ones there. */
  suffix: Part | undefined;
}

/**
 * One key's slices, in order of time. A window's result takes three combinations on average, however
 * many slices it spans: its older slices, the front, each hold their suffix, the newer ones are
 * combined as they enter, and the front is rebuilt only when it has run out.
 */
export class SliceQueue {
  readonly slices: Slice[] = [];
  /** The slices before this index are in the front or the back. Only later ones may change in place. */
  taken = 0;
  /** The next rank. */
  arrivals = 0;
  /** When the key fires next. Its other turns in the schedule are void. */
  turn: Turn | undefined = undefined;
  readonly #grid: Grid;
  readonly #slicing: Slicing;
  // Slices before `#head` have expired, and the front reaches from there to `#split`.
  #head = 0;
  #split = 0;
  #back: Part | undefined = undefined;

  constructor(grid: Grid, slicing: Slicing) {
    this.#grid = grid;
    this.#slicing = slicing;
  }

  get live(): Slice[] {
    return this.slices.slice(this.#head);
  }

  /** The slice around a time, if there is one. It may be changed. */
  find(time: number): Slice | undefined {
    const slice = this.slices[this.#indexAt(time)];
    return slice !== undefined && slice.from <= time ? slice : undefined;
  }

  /** Adds the slice around a time. */
  insert(time: number, accumulator: unknown, rank: number): void {
    const { size, slide } = this.#grid;
    const first = firstEnd(this.#grid, time);
    const last = lastEnd(this.#grid, time);
    const from = Math.max(last - size, first - slide);
    const to = Math.min(last - size + slide, first);
    const slice: Slice = { accumulator, rank, from, to, first, last, suffix: undefined };
    const at = this.#indexAt(time);
    if (at === this.slices.length) this.slices.push(slice);
    else this.slices.splice(at, 0, slice);
    this.arrivals = Math.max(this.arrivals, rank + 1);
  }

  /** The accumulator of the key's first window, which ends at `end`. Nothing here will change it. */
  accumulatorAt(end: number): unknown {
    const { slices } = this;
    if (this.#head >= this.#split) this.#rebuild(end);
    while (this.taken < slices.length && slices[this.taken]!.first <= end)
      this.#back = this.#join(slices[this.taken++]!, this.#back);
    const front = slices[this.#head]!.suffix!;
    if (this.#back === undefined) return this.#slicing.copy(front.accumulator);
    return this.#join(front, this.#back).accumulator;
  }

  /** Drops what only the window that ends at `end` still needed. Returns the end of the key's next window. */
  pass(end: number): number | undefined {
    const { slices } = this;
    while (this.#head < slices.length && slices[this.#head]!.last <= end) this.#head++;
    if (this.#head === slices.length) return undefined;
    return Math.max(end + this.#grid.slide, slices[this.#head]!.first);
  }

  /** Where the slice around a time is or belongs. Forgets the combinations if they cover that place. */
  #indexAt(time: number): number {
    const { slices } = this;
    if (slices.length === 0 || slices[slices.length - 1]!.to <= time) return slices.length;
    if (this.taken > 0 && time < slices[this.taken - 1]!.to) this.#forget();
    return partitionPoint(slices, (slice) => slice.to <= time);
  }

  #forget(): void {
    this.slices.splice(0, this.#head);
    this.#head = this.#split = this.taken = 0;
    this.#back = undefined;
  }

  #rebuild(end: number): void {
    this.#forget();
    const { slices } = this;
    this.#split = this.taken = partitionPoint(slices, (slice) => slice.first <= end);
    let suffix: Part | undefined;
    for (let at = this.#split - 1; at >= 0; at--)
      suffix = slices[at]!.suffix = this.#join(slices[at]!, suffix);
  }

  #join(a: Part, b: Part | undefined): Part {
    if (b === undefined) return a;
    const earlier = a.rank < b.rank ? a : b;
    const later = earlier === a ? b : a;
    const accumulator = this.#slicing.combine(earlier.accumulator, later.accumulator);
    const overtaken = this.#slicing.picks && accumulator !== earlier.accumulator;
    return { accumulator, rank: overtaken ? later.rank : earlier.rank };
  }
}

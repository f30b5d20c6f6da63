/** The inputs of an exploration, and the source that plays one of them. */
import type { Arbitrary } from 'fast-check';
import type { Source } from 'tidemark';
import { deferred, invalid, preview, type Deferred } from '#engine';
import { copyRecord } from '../strict/copy-record.ts';

declare const carries: unique symbol;

/** An entry of an input that carries event time. `timestamped` and `watermark` make them. */
export class Timed<T> {
  readonly #record: readonly [T] | undefined;
  declare readonly [carries]: T;
  /** @internal */
  readonly time: number;

  /** @internal */
  constructor(time: number, record?: readonly [T]) {
    if (typeof time !== 'number' || Number.isNaN(time))
      throw invalid('An event time', 'a number of milliseconds', time);
    this.time = time;
    this.#record = record;
  }

  /** @internal The record, or none if this is a watermark. */
  get values(): readonly T[] {
    return this.#record ?? [];
  }
}

/** A record with its event time, as an entry of one of `explore`'s inputs. */
export function timestamped<T>(value: T, timestamp: number): Timed<T> {
  return new Timed(timestamp, [value]);
}

/** A watermark, as an entry of one of `explore`'s inputs. */
export function watermark(time: number): Timed<never> {
  return new Timed(time);
}

/** The inputs of a job by name: each an array, or a fast-check arbitrary of arrays. */
export type ExploreInputs = Record<string, readonly unknown[] | Arbitrary<readonly unknown[]>>;

type Unwrapped<E> = E extends Timed<infer T> ? T : E;

/** The type of an input's records. */
export type RecordOf<Input> = Input extends readonly (infer E)[]
  ? Unwrapped<E>
  : Input extends Arbitrary<infer A>
    ? A extends readonly (infer E)[]
      ? Unwrapped<E>
      : never
    : never;

/** The entries of each input in one run. */
export type Entries = Readonly<Record<string, readonly unknown[]>>;

/** The records of each input, without timestamps and watermarks. */
export function recordsOf(inputs: Entries): Record<string, unknown[]> {
  const records = (entries: readonly unknown[]) =>
    entries.flatMap((entry) => (entry instanceof Timed ? entry.values : [entry]));
  return Object.fromEntries(Object.entries(inputs).map(([name, all]) => [name, records(all)]));
}

export function describeEntry(entry: unknown): string {
  if (!(entry instanceof Timed)) return preview(detached(entry));
  const { values, time } = entry as Timed<unknown>;
  return values.length > 0 ? `${describeEntry(values[0])} at ${time}` : `watermark ${time}`;
}

/** A copy, so that a job that changes a record spoils no other run. What cannot be copied is shared. */
export function detached<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  try {
    return copyRecord(value);
  } catch {
    return value;
  }
}

/** Plays one input as far as the schedule has released it. Its end counts as one more entry. */
export class Feed implements Source<unknown, number> {
  readonly guarantee = 'exactly-once';
  readonly name: string;
  readonly #entries: readonly unknown[];
  #released = 0;
  #more: Deferred | undefined;

  constructor(name: string, entries: readonly unknown[]) {
    this.name = name;
    this.#entries = entries;
  }

  get open(): boolean {
    return this.#released <= this.#entries.length;
  }

  /** Lets the next entry go, and returns a way to describe it. */
  release(): () => string {
    const index = this.#released++;
    this.#more?.resolve();
    return () =>
      index < this.#entries.length
        ? `${this.name}: ${describeEntry(this.#entries[index])}`
        : `${this.name} ends`;
  }

  readonly run: Source<unknown, number>['run'] = async (ctx) => {
    // What a crash has undone is released anew, and so may interleave in another way.
    let position = (this.#released = ctx.position ??= 0);
    ctx.signal.addEventListener('abort', () => this.#more?.resolve(), { once: true });
    while (!ctx.signal.aborted) {
      if (position === this.#released) {
        await (this.#more = deferred()).promise;
        continue;
      }
      if (position === this.#entries.length) return;
      const entry = this.#entries[position];
      ctx.position = ++position;
      let more = true;
      if (!(entry instanceof Timed)) more = ctx.collect(detached(entry));
      else if (entry.values.length === 0) ctx.emitWatermark(entry.time);
      else more = ctx.collectWithTimestamp(detached(entry.values[0]), entry.time);
      if (!more) await ctx.ready();
    }
  };
}

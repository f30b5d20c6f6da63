import { deferred, type Deferred } from '../../collections/deferred.ts';
import type { InputCombiner } from '../../time/watermark-combiners.ts';
import type { Alignment } from '../../time/watermark-strategy.ts';
import type { OperatorHost } from '../operator.ts';

/**
 * Keeps one source subtask, and each of its splits, within a drift of the slowest in its group.
 * It reports its own watermark each quarter of the drift, and always before anything waits, so the
 * slowest member of a group is never the one that is held.
 */
export class Aligner {
  readonly #host: OperatorHost;
  readonly #alignment: Alignment;
  readonly #combiner: InputCombiner;
  #limit = -Infinity;
  #reported = -Infinity;
  #ended = false;
  #moved: Deferred | undefined;

  constructor(host: OperatorHost, alignment: Alignment, combiner: InputCombiner) {
    this.#host = host;
    this.#alignment = alignment;
    this.#combiner = combiner;
    host.reportWatermark(alignment.group, -Infinity);
    if (host.finished) this.end();
    // A source that was restored as idle, or that stays silent, has no other occasion to report.
    host.pace.post(() => this.report());
    host.onHalt(() => this.end());
  }

  /** The lowest watermark of the splits that count. An idle source holds nobody back. */
  get own(): number {
    let lowest = Infinity;
    for (const { watermark, idle } of this.#combiner.state.inputs)
      if (!idle && watermark < lowest) lowest = watermark;
    return lowest;
  }

  /** Whether a split at this watermark must wait. */
  holds(watermark: number): boolean {
    if (watermark <= this.#limit || watermark === Infinity || this.#ended) return false;
    this.report();
    return watermark > this.#limit;
  }

  /** Call it when a split's watermark has risen. */
  advanced(watermark: number): void {
    if (this.own >= this.#reported + this.#alignment.maxDrift / 4) this.report();
    if (watermark > this.#limit) this.#host.pace.budget = 0;
  }

  report(): void {
    const own = this.#ended ? Infinity : this.own;
    if (own !== this.#reported)
      this.#host.reportWatermark(this.#alignment.group, (this.#reported = own));
  }

  /** Resolves when `holds` may have a new answer. */
  moved(): Promise<void> {
    return (this.#moved ??= deferred()).promise;
  }

  align(group: string, lowest: number): void {
    if (group !== this.#alignment.group) return;
    this.#limit = lowest + this.#alignment.maxDrift;
    this.#wake();
  }

  end(): void {
    this.#ended = true;
    this.report();
    this.#wake();
  }

  #wake(): void {
    this.#moved?.resolve();
    this.#moved = undefined;
  }
}

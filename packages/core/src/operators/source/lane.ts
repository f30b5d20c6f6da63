import {
  newInputTime,
  type InputCombiner,
  type InputTime,
} from '../../time/watermark-combiners.ts';
import type { WatermarkSettings } from '../../time/watermark-strategy.ts';
import {
  requireTimestamp,
  requireWatermark,
  WatermarkTracker,
  type TrackerState,
} from '../../time/watermark-tracker.ts';
import { stampRecords } from '../assign-watermarks.ts';
import type { Emit, OperatorCounts, OperatorHost, Pace } from '../operator.ts';
import type { Specialize } from '../specialize.ts';
import type { Aligner } from './aligner.ts';
import type { Flow } from './flow.ts';
import type { SourceOutput } from './source.ts';

/** Part of the stored format. */
export interface LaneState {
  readonly position: unknown;
  readonly watermark: number;
  readonly idle: boolean;
  readonly tracker: TrackerState | undefined;
}

/** What the lanes of one source subtask share. */
export interface LaneGroup {
  readonly host: OperatorHost;
  readonly flow: Flow;
  readonly combiner: InputCombiner;
  readonly aligner: Aligner | undefined;
  readonly watermarks: WatermarkSettings<unknown> | undefined;
}

const collectKernel =
  (lane: Lane, next: Emit, flow: Flow, pace: Pace, counts: OperatorCounts) =>
  (value: unknown, timestamp: number | undefined) => {
    if (flow.open !== true) return flow.ignore();
    try {
      if (lane.dormant === true) lane.wake();
      counts.emitted++;
      next(value, timestamp);
    } catch (thrown) {
      // A failure downstream is the job's, and not for the source to catch.
      flow.fail(thrown);
    }
    return --pace.budget > 0 || lane.check();
  };

/** As `collectKernel` for a run of items. Whatever ends the flow or blocks it also empties the budget. */
const arrayKernel =
  (lane: Lane, next: Emit, flow: Flow, pace: Pace, counts: OperatorCounts) =>
  (items: readonly unknown[], start: number) => {
    if (flow.open !== true) return start;
    let i = start | 0;
    try {
      if (lane.dormant === true) lane.wake();
      while (i < items.length) {
        next(items[i++], undefined);
        if (--pace.budget <= 0 && !lane.check()) break;
      }
    } catch (thrown) {
      flow.fail(thrown);
    }
    counts.emitted += i - start;
    return i;
  };

const untimedKernel =
  (emit: (value: unknown, timestamp: undefined) => boolean) => (value: unknown) =>
    emit(value, undefined);

const timedKernel =
  (emit: (value: unknown, timestamp: number) => boolean, check: (timestamp: number) => number) =>
  (value: unknown, timestamp: number) =>
    emit(value, Number.isFinite(timestamp) ? timestamp : check(timestamp));

/** The output of a source, or of one of its splits: a position and an event time. */
export class Lane {
  /** Whether the next record must first make this lane count towards event time. */
  dormant = true;
  /** Whether the source has put anything into it. */
  used = false;
  readonly time: InputTime = newInputTime();
  readonly #group: LaneGroup;
  readonly #tracker: WatermarkTracker<unknown> | undefined;
  readonly #next: Emit;
  #finished = false;
  /** What the source holds. It is an object apart, so that both stay small enough for V8 to keep fast. */
  #output: SourceOutput<unknown>;

  constructor(group: LaneGroup, restored: LaneState | undefined, specialize: Specialize) {
    const { host, flow, combiner, aligner, watermarks } = group;
    this.#group = group;
    this.#tracker =
      watermarks &&
      new WatermarkTracker(watermarks, host, {
        watermark: (watermark) => {
          combiner.watermark(this.time, watermark);
          aligner?.advanced(watermark);
        },
        status: (idle) => {
          combiner.status(this.time, idle);
          aligner?.report();
        },
      });
    if (restored) {
      this.time.watermark = restored.watermark;
      this.time.idle = restored.idle;
      if (restored.tracker) this.#tracker?.restore(restored.tracker);
    }
    const next = this.#tracker
      ? stampRecords(host, this.#tracker, specialize)
      : host.output.collect;
    this.#next = next;
    const emit = specialize(collectKernel)(this, next, flow, host.pace, host.counts);
    // Closures and not methods, so that a source can destructure its context.
    this.#output = {
      position: restored?.position,
      collect: specialize(untimedKernel)(emit),
      collectWithTimestamp: specialize(timedKernel)(emit, requireTimestamp),
      emitWatermark: (watermark) => this.#emitWatermark(watermark),
      markAsTemporarilyIdle: () => this.#markIdle(),
      ready: () => (this.#ahead ? this.#catchUp() : flow.ready(this.time)),
    };
  }

  /** A function that collects from an index on until it would be told to wait, and returns how far it came. */
  arrayCollector(): (items: readonly unknown[], start: number) => number {
    const { host, flow } = this.#group;
    return host.specialize(arrayKernel)(this, this.#next, flow, host.pace, host.counts);
  }

  /** Makes `rest` the object through which the source uses this lane. */
  expose<R extends object>(rest: R): R & SourceOutput<unknown> {
    return (this.#output = Object.assign(rest, this.#output));
  }

  /** False for a wrapper of that object, whose `collect` must see every record. */
  exposes(output: object): boolean {
    return output === this.#output;
  }

  #emitWatermark(watermark: number): void {
    requireWatermark(watermark);
    this.#group.flow.enter(() => {
      this.#use();
      if (this.#tracker) this.#tracker.emitWatermark(watermark);
      else this.#group.combiner.watermark(this.time, watermark);
    });
  }

  #markIdle(): void {
    this.#group.flow.enter(() => {
      this.dormant = true;
      if (this.#tracker) this.#tracker.markIdle();
      else this.#group.combiner.status(this.time, true);
    });
  }

  /** Whether the source may go on with this lane, now that its budget of records is used up. */
  check(): boolean {
    return !this.#ahead && this.#group.flow.check();
  }

  wake(): void {
    this.dormant = false;
    this.#use();
    if (this.#tracker) this.#tracker.markActive();
    else this.#group.combiner.status(this.time, false);
  }

  /** Keeps the strategy from taking this lane's silence for a lack of records. */
  markAsBacklog(): void {
    if (this.#tracker) this.#tracker.backlog = true;
  }

  /** Makes this lane count towards event time. */
  join(): void {
    const { inputs } = this.#group.combiner.state;
    if (!this.#finished && !inputs.includes(this.time)) inputs.push(this.time);
  }

  leave(): void {
    const { inputs } = this.#group.combiner.state;
    if (inputs.includes(this.time)) inputs.splice(inputs.indexOf(this.time), 1);
  }

  /** Leaves for good. */
  retire(): void {
    this.#finished = true;
    this.#tracker?.stop();
    this.leave();
  }

  snapshot(): LaneState {
    const { watermark, idle } = this.time;
    return { position: this.#output.position, watermark, idle, tracker: this.#tracker?.snapshot() };
  }

  /** A lane that carries nothing, as the context of a source with splits, stands for the whole source. */
  get #ahead(): boolean {
    const { aligner } = this.#group;
    return aligner !== undefined && aligner.holds(this.used ? this.time.watermark : aligner.own);
  }

  async #catchUp(): Promise<void> {
    this.#tracker!.paused = true;
    while (this.#ahead) await this.#group.aligner!.moved();
    this.#tracker!.paused = false;
    await this.#group.flow.ready(this.time);
  }

  #use(): void {
    if (this.used) return;
    this.used = true;
    this.join();
  }
}

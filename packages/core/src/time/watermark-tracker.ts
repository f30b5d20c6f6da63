import { settleLayout } from '../collections/settle-layout.ts';
import { requireSynchronous } from '../errors/async-callback.ts';
import { mistake } from '../errors/error.ts';
import { preview } from '../errors/preview.ts';
import type { Cancel } from './clock.ts';
import type { TimeListener } from './watermark-combiners.ts';
import type {
  WatermarkGenerator,
  WatermarkOutput,
  WatermarkSettings,
} from './watermark-strategy.ts';

/** What a tracker needs from the operator that it works for. */
export interface TickEnvironment {
  /** Milliseconds between ticks; 0 means none. */
  readonly watermarkInterval: number;
  now(): number;
  /** A clock that stands still under backpressure. */
  unblockedTime(): number;
  setTimer(time: number, action: () => void): Cancel;
}

/** Part of the stored format. */
export interface TrackerState {
  readonly watermark: number;
  readonly idle: boolean;
  readonly largest: number;
  readonly generator?: unknown;
}

/** Runs a watermark strategy over the records of one subtask or split. */
export class WatermarkTracker<T> implements WatermarkOutput {
  /** Set while alignment holds the input back, which is no silence of its own. */
  paused = false;
  /** Set if the input's records are all there, so that any silence is the reader's. */
  backlog = false;
  readonly #settings: WatermarkSettings<T>;
  readonly #generator: WatermarkGenerator<T> | undefined;
  readonly #environment: TickEnvironment;
  readonly #listener: TimeListener;
  readonly #lag: number;
  #largest = -Infinity;
  #watermark = -Infinity;
  #idle = false;
  /** Whether a record came since the last tick. */
  #seen = false;
  #silentSince: number | undefined;
  #timedOut = false;
  /** The watermark from which a quiet input moves on by the clock. */
  #quietFrom: number | undefined;
  #lastTick: number;
  #cancelTick: Cancel | undefined;

  constructor(
    settings: WatermarkSettings<T>,
    environment: TickEnvironment,
    listener: TimeListener,
  ) {
    this.#settings = settings;
    this.#generator = settings.createGenerator && requireGenerator(settings.createGenerator());
    this.#environment = environment;
    this.#listener = listener;
    this.#lag = (settings.outOfOrderness ?? Infinity) + 1;
    this.#lastTick = environment.now();
    this.#planTick();
  }

  /** The function that gives each record its timestamp. Pass its result to `requireTimestamp`. */
  get assigner(): (event: T, previous: number | undefined) => number | undefined {
    const { assigner, ingestionTime } = this.#settings;
    if (assigner) return assigner;
    // The system clock can step back, and a record must not be late for that.
    if (ingestionTime) return () => Math.max(this.#environment.now(), this.#largest);
    return (_, previous) => previous;
  }

  /** Call it for each record, after the record has gone downstream. */
  onRecord(event: T, timestamp: number): void {
    if (!this.#seen) this.#noteActivity();
    if (this.#generator !== undefined)
      requireSynchronous(this.#generator.onEvent?.(event, timestamp, this));
    else if (timestamp > this.#largest) this.#observe(timestamp);
  }

  emitWatermark(watermark: number): void {
    if (requireWatermark(watermark) <= this.#watermark) return;
    this.#watermark = watermark;
    if (this.#idle) this.markActive();
    this.#listener.watermark(watermark);
  }

  markIdle(): void {
    if (!this.#idle) this.#listener.status((this.#idle = true));
  }

  markActive(): void {
    if (this.#idle) this.#listener.status((this.#idle = false));
  }

  /** Ends the ticks. */
  stop(): void {
    this.#cancelTick?.();
  }

  snapshot(): TrackerState {
    const generator = this.#generator?.snapshotState?.();
    return { watermark: this.#watermark, idle: this.#idle, largest: this.#largest, generator };
  }

  restore(state: TrackerState): void {
    this.#watermark = state.watermark;
    this.#idle = state.idle;
    this.#largest = state.largest;
    if (state.generator !== undefined) this.#generator?.restoreState?.(state.generator);
  }

  #observe(timestamp: number): void {
    this.#largest = timestamp;
    this.emitWatermark(timestamp - this.#lag);
  }

  #noteActivity(): void {
    this.#seen = true;
    if (!this.#timedOut) return;
    this.#timedOut = false;
    this.#planTick();
  }

  /** Ticks keep to their grid, but are planned only while one could change something. */
  #planTick(): void {
    const { idleTimeout, quietTimeout, ingestionTime } = this.#settings;
    const interval = this.#environment.watermarkInterval;
    const periodic = this.#generator?.onPeriodicEmit !== undefined;
    const needed = (idleTimeout ?? quietTimeout) !== undefined || ingestionTime || periodic;
    if (!needed || interval === 0) return;
    const passed = Math.floor((this.#environment.now() - this.#lastTick) / interval);
    this.#lastTick += (passed + 1) * interval;
    this.#cancelTick = this.#environment.setTimer(this.#lastTick, () => this.#tick());
  }

  #tick(): void {
    const { idleTimeout = Infinity, quietTimeout = Infinity, ingestionTime } = this.#settings;
    const silence = this.#measureSilence();
    // An input that can move time on by itself has no need to step aside.
    const advances = quietTimeout < Infinity && this.#watermark > -Infinity;
    if (silence > idleTimeout && !advances) {
      this.#timedOut = true;
      this.markIdle();
      return;
    }
    requireSynchronous(this.#generator?.onPeriodicEmit?.(this));
    if (ingestionTime) this.#observe(Math.max(this.#environment.now(), this.#largest));
    if (silence < quietTimeout) this.#quietFrom = undefined;
    else this.emitWatermark((this.#quietFrom ??= this.#watermark) + silence);
    this.#planTick();
  }

  /** How long ago the first tick was that found no new record. */
  #measureSilence(): number {
    if (this.#seen || this.paused || this.backlog) {
      this.#seen = false;
      this.#silentSince = undefined;
      return 0;
    }
    const now = this.#environment.unblockedTime();
    return now - (this.#silentSince ??= now);
  }
}

/** A generator with neither method would hold event time still without a word. */
function requireGenerator<T>(generator: WatermarkGenerator<T>): WatermarkGenerator<T> {
  requireSynchronous(generator);
  if (generator?.onEvent !== undefined || generator?.onPeriodicEmit !== undefined) return generator;
  throw mistake(
    'INVALID_FUNCTION',
    `forGenerator's factory must return an object with onEvent or onPeriodicEmit, but returned ${preview(generator)}.`,
  );
}

export function requireTimestamp(timestamp: unknown): number {
  if (Number.isFinite(timestamp)) return timestamp as number;
  requireSynchronous(timestamp);
  throw mistake(
    'INVALID_TIMESTAMP',
    `A timestamp must be a finite number of milliseconds, but is ${preview(timestamp)}. Give the watermark strategy withTimestampAssigner((event) => event.time), and use getTime() on a Date.`,
  );
}

export function requireWatermark(watermark: number): number {
  if (typeof watermark === 'number' && !Number.isNaN(watermark)) return watermark;
  const message = `A watermark must be a number of milliseconds, but is ${preview(watermark)}.`;
  throw mistake('INVALID_TIMESTAMP', message);
}

settleLayout(
  () => new WatermarkTracker({}, { now: () => 0 } as TickEnvironment, {} as TimeListener),
);

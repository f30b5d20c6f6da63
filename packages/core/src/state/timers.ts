import { mistake } from '../errors/error.ts';
import { preview } from '../errors/preview.ts';
import type { Cancel } from '../time/clock.ts';
import type { KeyTable } from './key-table.ts';
import type { KeyedStore, StateEnvironment } from './keyed-store.ts';
import { TimerSet, type Namespace } from './timer-set.ts';

/** Which clock a timer follows: the watermark or the job's clock. */
export type TimeDomain = 'event' | 'processing';

/**
 * Sets timers for the current key. There is one timer for each key, domain and time: setting it
 * again, or deleting one that is not set, does nothing.
 */
export interface TimerService {
  /** Fires when a watermark arrives that is at or past `time`. */
  registerEventTimeTimer(time: number): void;
  deleteEventTimeTimer(time: number): void;
  /** Fires when the clock reaches `time`, unless the input has ended by then. */
  registerProcessingTimeTimer(time: number): void;
  deleteProcessingTimeTimer(time: number): void;
}

/** Called for each timer that is due, with its key current. */
export type TimerCallback = (time: number, domain: TimeDomain, namespace: Namespace) => void;

/** The timers of one keyed operator subtask, in both domains. */
export class Timers implements TimerService {
  readonly event: TimerSet;
  readonly processing: TimerSet;
  readonly #table: KeyTable;
  readonly #environment: StateEnvironment;
  readonly #fire: TimerCallback;
  readonly #waiting = () => (this.event.nextTime ?? Infinity) < Infinity;
  // One wake-up stands for all processing-time timers.
  #wakeUp: { time: number; cancel: Cancel } | undefined;

  constructor(store: KeyedStore, environment: StateEnvironment, fire: TimerCallback) {
    this.event = new TimerSet(store, '$event-timers');
    this.processing = new TimerSet(store, '$processing-timers');
    this.#table = store.table;
    this.#environment = environment;
    this.#fire = fire;
    if (this.#waiting()) environment.awaitEventTime(this.#waiting);
    this.#planWakeUp();
  }

  get size(): number {
    return this.event.size + this.processing.size;
  }

  registerEventTimeTimer(time: number, namespace?: Namespace): void {
    this.event.add(requireTime(time), namespace);

    this.#environment.awaitEventTime(this.#waiting);
  }

  deleteEventTimeTimer(time: number, namespace?: Namespace): void {
    this.event.delete(requireTime(time), namespace);
  }

  registerProcessingTimeTimer(time: number, namespace?: Namespace): void {
    this.processing.add(requireTime(time), namespace);
    this.#planWakeUp();
  }

  deleteProcessingTimeTimer(time: number, namespace?: Namespace): void {
    this.processing.delete(requireTime(time), namespace);
  }

  /**
   * Fires the timers of a domain that are due by `time`, those set meanwhile included, but no more
   * than `limit`. Returns whether it stayed below the limit.
   */
  advance(domain: TimeDomain, time: number, limit = Infinity): boolean {
    const timers = domain === 'event' ? this.event : this.processing;
    if (time < timers.notBefore) return true;
    let timer = timers.takeDue(time);
    if (timer === undefined) return true;
    let chain = timers.size + (this.#environment.maxTimerChain ?? Infinity);
    do {
      if (chain-- < 0) throw endlessTimers(domain, timer.time);
      this.#fire(timer.time, domain, timer.namespace);
    } while (--limit > 0 && (timer = timers.takeDue(time)) !== undefined);
    this.#table.deselect();
    return limit > 0;
  }

  #planWakeUp(): void {
    const time = this.processing.nextTime;
    if (time === undefined || time >= (this.#wakeUp?.time ?? Infinity)) return;
    this.#wakeUp?.cancel();
    const cancel = this.#environment.setTimer(time, () => {
      // Timers set during the pass are covered by the plan after it, and need no wake-up of their own.
      this.#wakeUp = { time: -Infinity, cancel };
      this.advance('processing', this.#environment.now());
      this.#wakeUp = undefined;
      this.#planWakeUp();
    });
    this.#wakeUp = { time, cancel };
  }
}

function endlessTimers(domain: TimeDomain, time: number): Error {
  const remedy =
    domain === 'event'
      ? 'Set only timers past ctx.currentWatermark, and none once that is Infinity, as it is when the input has ended.'
      : 'Set only timers past ctx.currentProcessingTime.';
  return mistake(
    'ENDLESS_TIMERS',
    `onTimer keeps setting ${domain}-time timers that are already due, the latest for ${time}. ${remedy}`,
  );
}

function requireTime(time: number): number {
  if (typeof time === 'number' && !Number.isNaN(time)) return time;
  throw mistake(
    'INVALID_TIMESTAMP',
    `A timer's time must be a number of milliseconds, but is ${preview(time)}. If it comes from ctx.timestamp, call assignTimestampsAndWatermarks upstream.`,
  );
}

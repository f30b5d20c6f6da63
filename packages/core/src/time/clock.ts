import { asyncScheduler, type SchedulerLike } from 'rxjs';

/**
 * The source of processing time. It is an Rx scheduler, so the clock that fires a job's timers can
 * also drive Rx operators: `debounceTime(100, env.clock)`.
 */
export type Clock = SchedulerLike;

/** Calls off something that was scheduled. */
export type Cancel = () => void;

/** The time to a fraction of a millisecond, if the clock is the system's. All threads agree on it. */
export function preciseNow(clock: Clock): number {
  return clock === asyncScheduler ? performance.timeOrigin + performance.now() : clock.now();
}

// Node fires a longer timeout at once.
const LONGEST_DELAY = 2 ** 31 - 1;

/** Runs `action` once the clock has reached `time`: never early, and never inline. */
export function scheduleAt(clock: Clock, time: number, action: () => void): Cancel {
  const arm = () =>
    clock.schedule(
      () => {
        pending.unsubscribe();
        if (clock.now() < time) pending = arm();
        else action();
      },
      Math.min(Math.max(time - clock.now(), 0), LONGEST_DELAY),
    );
  let pending = arm();
  return () => pending.unsubscribe();
}

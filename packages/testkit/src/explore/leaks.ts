/** Finds what a keyed process function leaves behind. */
import type { TidemarkError } from 'tidemark';
import { describeOperator, mistake, preview, type OperatorRunner } from '#engine';

const TIMERS = new Map([
  ['$event-timers', 'an event-time timer'],
  ['$processing-timers', 'a processing-time timer'],
]);

/** Watches one subtask. */
export class LeakWatch {
  readonly #host: OperatorRunner;
  /** The key that was last seen with state in each slot. A key that holds nothing loses its slot. */
  readonly #hadState: unknown[] = [];

  constructor(host: OperatorRunner) {
    this.#host = host;
  }

  /** Throws if a key has cleared all its state, but still has a timer. */
  checkTimers(): void {
    if (this.#host.state.keyCount === 0) return void (this.#hadState.length = 0);
    const { keyed } = this.#host;
    for (const [slot, key] of keyed.table.keys.entries()) {
      const names = keyed.namesAt(slot);
      if (key === undefined) this.#hadState[slot] = undefined;
      else if (names.some((name) => !TIMERS.has(name))) this.#hadState[slot] = key;
      else if (this.#hadState[slot] === key) {
        throw this.#leak(
          `cleared all state of key ${preview(key)}, but left ${TIMERS.get(names[0]!)} set. Delete the timer with the state, or pass leaks: false if it is meant to stay.`,
        );
      }
    }
  }

  /** Throws if any key holds anything. */
  checkEmpty(): void {
    if (this.#host.state.keyCount === 0) return;
    const { keyed } = this.#host;
    const slot = keyed.table.keys.findIndex((key) => key !== undefined);
    const held = keyed.namesAt(slot).map((name) => TIMERS.get(name) ?? `state "${name}"`);
    throw this.#leak(
      `still holds ${held.join(' and ')} for key ${preview(keyed.table.keys[slot])} after the input has ended. Clear what is no longer needed, such as in onTimer.`,
    );
  }

  #leak(what: string): TidemarkError {
    const operator = describeOperator(this.#host.planned.node);
    return mistake('STATE_LEFT_BEHIND', `Operator ${operator} ${what}`);
  }
}

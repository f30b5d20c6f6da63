import { deferred, settlesWithin, type AsyncOperator } from '#engine';
import type { Simulation } from '../simulation.ts';

/** A call of a `mapAsync` function, whose outcome the job has yet to hear. */
export interface HeldCall {
  readonly operator: string;
  readonly input: unknown;
  /** Passes the outcome on. Waits for it, if that takes real time. */
  release(): Promise<void>;
}

/** Makes an operator's calls wait in `held`, in the order in which they began. */
export function holdCalls(
  operator: AsyncOperator,
  name: string,
  held: HeldCall[],
  { clock, patience }: Simulation,
): void {
  const { settings } = operator;
  const fn: typeof settings.fn = (input, ctx) => {
    const before = clock.scheduled;
    const outcome = new Promise((resolve) => resolve(settings.fn(input, ctx)));
    // Waiting in real time is of no use to a call that has settled, or waits for the fake clock.
    let waits = clock.scheduled === before;
    const settled = () => (waits = false);
    outcome.then(settled, settled);
    const gate = deferred();
    held.push({
      operator: name,
      input,
      async release() {
        if (waits) await settlesWithin(outcome, patience);
        gate.resolve();
      },
    });
    return gate.promise.then(() => outcome);
  };
  Object.assign(operator, { settings: { ...settings, fn } });
}

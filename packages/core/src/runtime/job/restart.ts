import { requireInteger, requireOneOf, requireOptions, invalid } from '../../errors/checks.ts';
import { toMillis, type Duration } from '../../time/duration.ts';

/**
 * What follows a failure. `maxFailures` counts failures in a row with no progress between them, that
 * is, with no checkpoint that has moved a source on; at that many, the job fails. Default: 10.
 */
export type RestartStrategy =
  | { readonly strategy: 'none' }
  | {
      readonly strategy: 'fixed';
      /** Default: 1 s. */
      readonly delay?: Duration;
      readonly maxFailures?: number;
    }
  | {
      readonly strategy: 'exponential';
      /** The first delay. Default: 1 s. */
      readonly delay?: Duration;
      /** Default: 1 min, or `delay` if that is longer. */
      readonly maxDelay?: Duration;
      /** Default: 1.5. */
      readonly multiplier?: number;
      /** The share by which a delay varies either way. Default: 0.1. */
      readonly jitter?: number;
      readonly maxFailures?: number;
    };

/** Any strategy as an exponential one, with its defaults filled in. Times are in milliseconds. */
export interface RestartSettings {
  readonly maxFailures: number;
  readonly delay: number;
  readonly maxDelay: number;
  readonly multiplier: number;
  readonly jitter: number;
}

const steady = (maxFailures: number, delay: number): RestartSettings => ({
  maxFailures,
  delay,
  maxDelay: delay,
  multiplier: 1,
  jitter: 0,
});

export function resolveRestart(options: RestartStrategy): RestartSettings {
  requireOneOf(options?.strategy, 'restart.strategy', ['none', 'fixed', 'exponential']);
  if (options.strategy === 'none') {
    requireOptions(options, "The restart strategy 'none'", ['strategy']);
    return steady(1, 0);
  }
  const maxFailures = options.maxFailures ?? 10;
  if (maxFailures !== Infinity) requireInteger(maxFailures, 'restart.maxFailures', 1);
  const delay = toMillis(options.delay ?? '1s', 'restart.delay');
  if (options.strategy === 'fixed') {
    requireOptions(options, 'A fixed restart', ['strategy', 'delay', 'maxFailures']);
    return steady(maxFailures, delay);
  }
  requireOptions(options, 'An exponential restart', [
    'strategy',
    'delay',
    'maxDelay',
    'multiplier',
    'jitter',
    'maxFailures',
  ]);
  const { multiplier = 1.5, jitter = 0.1 } = options;
  const maxDelay = toMillis(options.maxDelay ?? Math.max(delay, 60_000), 'restart.maxDelay');
  if (maxDelay < delay)
    throw invalid('restart.maxDelay', `at least the delay of ${delay} ms`, options.maxDelay);
  if (typeof multiplier !== 'number' || !(multiplier >= 1))
    throw invalid('restart.multiplier', 'a number of 1 or more', multiplier);
  if (typeof jitter !== 'number' || !(jitter >= 0 && jitter <= 1))
    throw invalid('restart.jitter', 'a number from 0 to 1', jitter);
  return { maxFailures, delay, maxDelay, multiplier, jitter };
}

/** The delay after the nth failure in a row, or `undefined` to give up. */
export function restartDelay(
  { maxFailures, delay, maxDelay, multiplier, jitter }: RestartSettings,
  failures: number,
  random: () => number,
): number | undefined {
  if (failures >= maxFailures) return undefined;
  const grown = Math.min(delay * multiplier ** (failures - 1) || 0, maxDelay);
  const varied = jitter ? grown * (1 + jitter * (2 * random() - 1)) : grown;
  return Math.round(Math.min(varied, maxDelay));
}

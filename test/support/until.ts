import { setTimeout } from 'node:timers/promises';

/**
 * Polls until `condition` gives something truthy, and returns that. If it never does, the error
 * quotes `what`, or else the condition's own source.
 */
export async function until<T>(
  condition: () => T | Promise<T>,
  what: string | (() => string) = String(condition),
  timeout = 20_000,
): Promise<NonNullable<Exclude<T, false>>> {
  const deadline = performance.now() + timeout;
  for (;;) {
    const value = await condition();
    if (value) return value as NonNullable<Exclude<T, false>>;
    if (performance.now() > deadline) {
      throw new Error(`Waited ${timeout} ms for ${typeof what === 'string' ? what : what()}`);
    }
    await setTimeout(2);
  }
}

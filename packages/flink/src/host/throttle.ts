import type { InputGate } from '#engine';

const TICK = 50;

/**
 * Flink feeds both inputs of an operator through one queue, so pausing one would also stop the one
 * that it waits for. When paused batches fill that queue, they are let through: at once while the
 * other input flows, and otherwise one for each tick, which leaves a late starter most of a minute.
 * Returns the function to call when something has come for an input.
 */
export function throttlePausedInput(
  gate: InputGate,
  isFull: () => boolean,
): (input: number) => void {
  let otherSeen = -Infinity;
  setInterval(() => isFull() && gate.admitPaused(), TICK);
  return (input) => {
    if (!gate.isPaused(input)) otherSeen = performance.now();
    if (isFull() && performance.now() - otherSeen < TICK) gate.admitPaused();
  };
}

/** Why event time does not move: the commonest reason for a window that never fires. */
import { isoTime } from '../../time/iso-time.ts';
import type { SubtaskStatus } from '../deployment.ts';
import type { PlannedOperator } from '../plan.ts';
import { describeOrigin, originsOfTime, timedEdges } from '../time-origins.ts';

/** The input that holds an operator's event time back, and what to do about it. */
export interface StallCause {
  /** The source, or the step that assigns watermarks, where time stands still. */
  readonly origin: PlannedOperator;
  readonly explanation: string;
}

/** `undefined` if every input has ended. */
export function explainStall(
  stalled: PlannedOperator,
  statuses: readonly SubtaskStatus[],
): StallCause | undefined {
  const origins = originsOfTime(timedEdges(stalled));
  const open = statuses.filter(({ operator, finished }) => origins.has(operator) && !finished);
  const active = open.filter(({ idle }) => !idle);
  const [slowest] = (active.length > 0 ? active : open).toSorted(
    (a, b) => Math.sign(a.emitted - b.emitted) || 0,
  );
  if (!slowest) return undefined;
  const origin = origins.get(slowest.operator)!;
  const input = describeInput(origin, slowest);
  const quiet =
    'If it can be quiet for long, withAdvanceWhenQuiet on its watermark strategy moves event time on by the clock.';
  if (active.length === 0)
    return { origin, explanation: `All inputs are idle, such as ${input}. ${quiet}` };
  if (!origin.node.assignsWatermarks && slowest.emitted === -Infinity) {
    const broadcast = stalled.incoming.some(
      ({ partitioning }) => partitioning.kind === 'broadcast',
    );
    const remedy = `Call assignTimestampsAndWatermarks on it${broadcast ? ", or if it is the broadcast input, pass { watermarks: 'main' } to connect" : ''}.`;
    return {
      origin,
      explanation: `It is held back by ${input}, which has emitted no watermark. ${remedy}`,
    };
  }
  const date = isoTime(slowest.emitted);
  const state =
    slowest.emitted === -Infinity
      ? 'has emitted no watermark'
      : `stands at watermark ${slowest.emitted}${date ? ` (${date})` : ''}`;
  const others = active.length > 1 || slowest.slowestSplit !== undefined;
  const remedy = others
    ? 'If it can be silent, withIdleness on its watermark strategy lets the others go on without it.'
    : quiet;
  return { origin, explanation: `It is held back by ${input}, which ${state}. ${remedy}` };
}

function describeInput(origin: PlannedOperator, { subtask, slowestSplit }: SubtaskStatus): string {
  const whole = describeOrigin(origin);
  if (slowestSplit !== undefined) return `split "${slowestSplit}" of ${whole}`;
  return origin.parallelism > 1 ? `subtask ${subtask} of ${whole}` : whole;
}

/** Which thread runs which task, and the check that all threads mean the same job. */
import type { Chain, Plan, PlannedOperator } from '../plan.ts';

/** The thread that coordinates. Workers are numbered from 1. */
export const MAIN_THREAD = 0;

export type Layout = (operator: PlannedOperator, subtask: number) => number;

/**
 * Subtask n of every chain goes to the same worker, so that forward edges stay inside it. Chains
 * with one subtask take turns. A chain that touches the calling program stays on the main thread.
 */
export function layOut(plan: Plan, workers: number): Layout {
  const firstWorker = new Map<number, number | undefined>();
  let singles = 0;
  const place = (chain: Chain) => {
    if (chain.some(({ node }) => node.local)) return undefined;
    return chain[0]!.parallelism === 1 ? singles++ : 0;
  };
  for (const chain of plan.chains) {
    const first = place(chain);
    for (const { index } of chain) firstWorker.set(index, first);
  }
  return ({ index }, subtask) => {
    const first = firstWorker.get(index);
    return first === undefined ? MAIN_THREAD : 1 + ((first + subtask) % workers);
  };
}

/** One line for each operator, with all that the threads must agree on. */
export function outline(plan: Plan): string[] {
  return plan.operators.map(({ node, parallelism, incoming }) => {
    const inputs = incoming.map(
      ({ from, tag, input, partitioning }) =>
        `input ${input + 1} from step ${from.index + 1}${tag === undefined ? '' : ` "${tag}"`} by ${partitioning.kind}`,
    );
    const details = [
      `parallelism ${parallelism}`,
      node.uid && `uid "${node.uid}"`,
      node.local && 'local',
      ...inputs,
    ];
    return `${node.kind} "${node.name}" (${details.filter(Boolean).join(', ')})`;
  });
}

/** The first difference between two outlines, in words. */
export function differenceBetween(
  main: readonly string[],
  worker: readonly string[],
  here = 'on the main thread',
  there = 'in the worker',
): string | undefined {
  for (let at = 0; at < Math.max(main.length, worker.length); at++) {
    if (main[at] === worker[at]) continue;
    return `step ${at + 1} is ${main[at] ?? 'missing'} ${here}, but ${worker[at] ?? 'missing'} ${there}`;
  }
  return undefined;
}

/** Matches a checkpoint's operators with those of today's program. */
import { mistake } from '../../errors/error.ts';
import { describeOperator } from '../../errors/operator-error.ts';
import { sourcesOf } from '../../graph/graph.ts';
import type { RestoredState, TaskSettings } from '../deployment.ts';
import type { Plan } from '../plan.ts';
import type { Checkpoint, OperatorSnapshot } from './checkpoint.ts';

/** Refuses a checkpoint that the program cannot take whole, unless `dropState` says what to leave. */
export function matchState(
  checkpoint: Checkpoint,
  plan: Plan,
  settings: TaskSettings,
): RestoredState {
  if (checkpoint.keyGroups !== settings.keyGroups) {
    throw mistake(
      'MAX_PARALLELISM_CHANGED',
      `The checkpoint was taken with maxParallelism ${checkpoint.keyGroups}, which cannot change, but the job has ${settings.keyGroups}. Set maxParallelism: ${checkpoint.keyGroups}.`,
    );
  }
  const stored = new Map(checkpoint.operators.map((operator) => [operator.id, operator]));
  for (const id of settings.dropState) stored.delete(id);
  const restored = plan.operators.map(({ id, node }) => {
    const found = stored.get(id);
    stored.delete(id);
    if (!found || found.kind === node.kind) return found?.subtasks;
    if (!holdsState(found)) return undefined;
    throw mistake(
      'STATE_KIND_CHANGED',
      `The state with uid "${id}" was stored by a ${found.kind} operator, but ${describeOperator(node)} is a ${node.kind} operator. Give it another uid, and discard the old state with the option dropState: ['${id}'].`,
    );
  });
  const orphans = [...stored.values()].filter(holdsState);
  if (orphans.length > 0) {
    const names = orphans.map(({ id, name }) => `"${name}" (uid "${id}")`).join(', ');
    throw mistake(
      'STATE_UNCLAIMED',
      `The checkpoint holds state that no operator of this job claims: ${names}. Give the operator that should have it that uid, as in .uid('${orphans[0]!.id}'), or discard it with the option dropState: ['${orphans[0]!.id}'].`,
    );
  }
  requireOpenForNewSources(plan, restored);
  return restored;
}

function holdsState({ stateful, subtasks }: OperatorSnapshot): boolean {
  return (
    stateful &&
    subtasks.some(({ own, states, groups }) => own || states.length > 0 || groups.size > 0)
  );
}

/** A finished operator has passed the final watermark, so the records of a new source would be lost in it. */
function requireOpenForNewSources(plan: Plan, restored: RestoredState): void {
  const fresh = plan.operators.filter(
    ({ index, incoming }) => incoming.length === 0 && !restored[index],
  );
  for (const { index, node } of fresh.length > 0 ? plan.operators : []) {
    if (!restored[index]?.some(({ finished }) => finished)) continue;
    const feeding = [...sourcesOf(node.inputs.flat())].map((source) => source.logic);
    const source = fresh.find((candidate) => feeding.includes(candidate.node.logic));
    if (!source) continue;
    throw mistake(
      'OPERATOR_FINISHED',
      `The new source ${describeOperator(source.node)} feeds ${describeOperator(node)}, which had finished before the checkpoint. Start with an empty checkpoint directory.`,
    );
  }
}

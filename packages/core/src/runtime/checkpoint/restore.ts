/** Matches a checkpoint's operators with those of today's program. */
import { mistake } from '../../errors/error.ts';
import { describeOperator } from '../../errors/operator-error.ts';
import type { RestoredState, TaskSettings } from '../deployment.ts';
import type { Plan, PlannedOperator } from '../plan.ts';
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
  const toDrop = stillToDrop(checkpoint, settings.dropState);
  const claimed = new Set(plan.operators.map(({ id }) => id));
  for (const id of settings.dropState)
    if (toDrop.includes(id) || !claimed.has(id)) stored.delete(id);
  const restored = plan.operators.map(({ id, node }) => {
    const found = stored.get(id);
    stored.delete(id);
    if (!found || (found.kind === node.kind && found.stateful === node.stateful))
      return found?.subtasks;
    if (!holdsState(found)) return undefined;
    const now = found.kind === node.kind ? 'cannot hold state' : `is a ${node.kind} operator`;
    throw mistake(
      'STATE_KIND_CHANGED',
      `The state with uid "${id}" was stored by a ${found.kind} operator, but ${describeOperator(node)} ${now}. Give it another uid, and discard the old state with the option dropState: ['${id}'].`,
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
  requireOpenForNewSources(checkpoint, plan, restored);
  return restored;
}

/** A name is dropped once. Otherwise every restart would wipe what the job has stored under it since. */
export function stillToDrop({ dropped }: Checkpoint, dropState: readonly string[]): string[] {
  return dropState.filter((name) => !dropped.includes(name));
}

function holdsState({ stateful, subtasks }: OperatorSnapshot): boolean {
  return (
    stateful &&
    subtasks.some(({ own, states, groups }) => own || states.length > 0 || groups.size > 0)
  );
}

/** The sources that feed an operator. */
export function sourcesBehind(operator: PlannedOperator): PlannedOperator[] {
  const upstream = new Set(operator.incoming.map(({ from }) => from));
  for (const { incoming } of upstream) for (const { from } of incoming) upstream.add(from);
  return [...upstream].filter(({ incoming }) => incoming.length === 0);
}

/** A finished operator has passed the final watermark, so the records of a new source would be lost in it. */
function requireOpenForNewSources(
  checkpoint: Checkpoint,
  plan: Plan,
  restored: RestoredState,
): void {
  for (const operator of plan.operators) {
    if (!restored[operator.index]?.some(({ finished }) => finished)) continue;
    const { sources } = checkpoint.operators.find(({ id }) => id === operator.id)!;
    const added = sourcesBehind(operator).find(
      ({ id, index }) => !restored[index] || !sources.includes(id),
    );
    if (!added) continue;
    throw mistake(
      'OPERATOR_FINISHED',
      `Source ${describeOperator(added.node)} newly feeds ${describeOperator(operator.node)}, which had finished before the checkpoint. Start with an empty checkpoint directory, or discard that operator's state with the option dropState: ['${operator.id}'].`,
    );
  }
}

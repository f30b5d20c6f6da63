/** From a graph to what runs: how many subtasks each operator has, and which are chained. */
import { describeOperator } from '../errors/operator-error.ts';
import { stateIds, type Partitioning, type StreamNode } from '../graph/graph.ts';
import type { OperatorFactory } from '../operators/operator.ts';
import { mayPause } from './pausing.ts';

export type JobNode = StreamNode<OperatorFactory>;

export interface PlannedOperator {
  /** Its position in `Plan.operators`. */
  readonly index: number;
  /** What its state is stored under. */
  readonly id: string;
  readonly node: JobNode;
  readonly parallelism: number;
  /** Whether it can make one input wait for the other without a deadlock. */
  readonly mayPause: boolean;
  readonly incoming: PlannedEdge[];
  readonly outgoing: PlannedEdge[];
}

export interface PlannedEdge {
  /** Unique in the plan. */
  readonly index: number;
  readonly from: PlannedOperator;
  readonly tag: string | undefined;
  readonly to: PlannedOperator;
  readonly input: number;
  readonly partitioning: Partitioning;
  /** Whether records cross it by direct call, and not through channels. */
  readonly chained: boolean;
}

/** Operators that call each other directly, the head first. Each subtask of it is one task. */
export type Chain = readonly PlannedOperator[];

export interface Plan {
  /** Each after its inputs. */
  readonly operators: readonly PlannedOperator[];
  readonly chains: readonly Chain[];
}

export function planJob(nodes: readonly JobNode[], jobParallelism: number): Plan {
  const ids = stateIds(nodes);
  const planned = new Map<JobNode, PlannedOperator>();
  const chainOf = new Map<PlannedOperator, PlannedOperator[]>();
  let edges = 0;
  for (const [index, node] of nodes.entries()) {
    const ports = node.inputs.flat();
    // Broadcast inputs follow the others, and have their say only if there are none.
    const wishes = ports.flatMap(({ node: from, partitioning: { kind } }) =>
      kind === 'broadcast'
        ? []
        : kind === 'forward'
          ? planned.get(from)!.parallelism
          : jobParallelism,
    );
    const inherited = node.parallelism === 'inherit' && wishes.length > 0;
    const parallelism =
      node.parallelism === 'single' ? 1 : inherited ? Math.max(...wishes) : jobParallelism;
    // The user may go on renaming the node after this job has started.
    const to: PlannedOperator = {
      index,
      id: ids[index]!,
      node: { ...node },
      parallelism,
      mayPause: mayPause(node, nodes),
      incoming: [],
      outgoing: [],
    };
    planned.set(node, to);
    for (const [input, merged] of node.inputs.entries()) {
      for (const { node: producer, tag, partitioning } of merged) {
        const from = planned.get(producer)!;
        const oneToOne =
          from.parallelism === parallelism &&
          (parallelism === 1 || partitioning.kind === 'forward');
        const edge = {
          index: edges++,
          from,
          tag,
          to,
          input,
          partitioning,
          chained: oneToOne && ports.length === 1,
        };
        from.outgoing.push(edge);
        to.incoming.push(edge);
      }
    }
    const chain = to.incoming[0]?.chained ? chainOf.get(to.incoming[0].from)! : [];
    chain.push(to);
    chainOf.set(to, chain);
  }
  return { operators: [...planned.values()], chains: [...new Set(chainOf.values())] };
}

/** The subtasks that a producer's subtask has channels to. */
export function targetsOf(edge: PlannedEdge, subtask: number): number[] {
  const { parallelism } = edge.to;
  if (edge.partitioning.kind === 'forward' && edge.from.parallelism >= parallelism)
    return [subtask % parallelism];
  // Subtasks that a narrower forward input sends no records to still need its watermarks and barriers.
  return Array.from({ length: parallelism }, (_, target) => target);
}

/** The subtasks that a consumer's subtask has channels from. */
export function sendersOf(edge: PlannedEdge, subtask: number): number[] {
  const senders = Array.from({ length: edge.from.parallelism }, (_, sender) => sender);
  return senders.filter((sender) => targetsOf(edge, sender).includes(subtask));
}

/** What to say, once, of these operators if the job takes checkpoints. */
export function checkpointCaveats(
  operators: readonly PlannedOperator[],
): { operator: number; code: Uppercase<string>; message: string }[] {
  return operators.flatMap(({ index, node }) => {
    if (!node.checkpointCaveat) return [];
    const { code, message } = node.checkpointCaveat;
    return { operator: index, code, message: `Operator ${describeOperator(node)}: ${message}` };
  });
}

/** The operators whose output nobody wants, given those that want no more input. */
export function unneededOperators(plan: Plan, satisfied: ReadonlySet<number>): Set<number> {
  const unneeded = new Set<number>();
  const wantsNothing = ({ to }: PlannedEdge) => satisfied.has(to.index) || unneeded.has(to.index);
  for (const { index, outgoing } of plan.operators.toReversed()) {
    if (outgoing.length > 0 && outgoing.every(wantsNothing)) unneeded.add(index);
  }
  return unneeded;
}

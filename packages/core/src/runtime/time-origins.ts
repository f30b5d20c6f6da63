/** Where an operator's event time comes from, for the warnings that name an input. */
import { describeOperator } from '../errors/operator-error.ts';
import { sourcesOf } from '../graph/graph.ts';
import type { PlannedEdge, PlannedOperator } from './plan.ts';

/** The edges that have a say in an operator's event time. */
export function timedEdges({ incoming, node }: PlannedOperator): PlannedEdge[] {
  return incoming.filter(({ input }) => input === 0 || !node.timeFromFirstInput);
}

/** The nearest operators upstream of some edges that make watermarks, by index. */
export function originsOfTime(edges: readonly PlannedEdge[]): Map<number, PlannedOperator> {
  const origins = new Map<number, PlannedOperator>();
  const passed = new Set(edges.map(({ from }) => from));
  for (const operator of passed) {
    if (operator.incoming.length === 0 || operator.node.assignsWatermarks)
      origins.set(operator.index, operator);
    else for (const { from } of timedEdges(operator)) passed.add(from);
  }
  return origins;
}

/** Names a source, or a step that assigns watermarks and the sources that feed it. */
export function describeOrigin({ node }: PlannedOperator): string {
  const sources = [...sourcesOf(node.inputs.flat())].map(describeOperator).join(' and ');
  return sources === ''
    ? `source ${describeOperator(node)}`
    : `source ${sources} at ${describeOperator(node)}`;
}

/** Whether an operator with two inputs may pause one of them without a deadlock. */
import { sourcesOf, type StreamNode } from '../graph/graph.ts';

type Node = StreamNode<unknown>;

/**
 * It may not if that can stop a source of the input that it waits for. Operators that keep their
 * inputs level agree on which is ahead, so only a shared source is a danger to them.
 */
export function mayPause(node: Node, job: readonly Node[]): boolean {
  if (!node.holdsBack) return false;
  const [first, second] = sourcesByInput(node);
  const stopped = new Set(first);
  if (node.holdsBack === 'first') {
    const others = job.filter((other) => other !== node);
    for (const source of stopped)
      for (const other of others) for (const next of stoppedBy(source, other)) stopped.add(next);
  }
  return !second.some((source) => stopped.has(source));
}

/** The sources that `node` makes wait while `source` stands still. */
function stoppedBy(source: Node, node: Node): readonly Node[] {
  if (node.alignmentGroup !== undefined)
    return node.alignmentGroup === source.alignmentGroup ? [node] : [];
  if (!node.holdsBack) return [];
  const [first, second] = sourcesByInput(node);
  if (second.includes(source)) return first;
  return node.holdsBack === 'either' && first.includes(source) ? second : [];
}

function sourcesByInput({ inputs }: Node): [Node[], Node[]] {
  return [[...sourcesOf(inputs[0]!)], [...sourcesOf(inputs[1]!)]];
}

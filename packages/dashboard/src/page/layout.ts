import dagre from '@dagrejs/dagre';
import type { OperatorMetrics } from 'tidemark';

export const BOX = { width: 180, height: 62 };

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** Where everything goes, from the top down. A box is placed by its middle. */
export interface Layout {
  readonly width: number;
  readonly height: number;
  readonly boxes: readonly Point[];
  readonly edges: readonly (Point & { readonly label: string; readonly points: Point[] })[];
}

export function layOut(operators: readonly OperatorMetrics[]): Layout {
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({ nodesep: 16, ranksep: 36, edgesep: 10, marginx: 4, marginy: 4 });
  // Ids are users' text, and dagre keeps nodes in plain objects.
  const names = new Map(operators.map(({ id }, index) => [id, `n${index}`]));
  for (const { id, inputs } of operators) {
    graph.setNode(names.get(id)!, { ...BOX });
    for (const [index, { from, partitioning, sideOutput }] of inputs.entries()) {
      const tag = sideOutput && sideOutput.length > 16 ? `${sideOutput.slice(0, 15)}…` : sideOutput;
      const how = { forward: '', key: 'by key', rebalance: 'rebalance', broadcast: 'broadcast' };
      const label = [tag, how[partitioning]].filter(Boolean).join(', ');
      const room = label ? { width: label.length * 6 + 8, height: 12, labelpos: 'c' } : {};
      graph.setEdge(names.get(from)!, names.get(id)!, { label, ...room }, `e${index}`);
    }
  }
  dagre.layout(graph);
  const { width = 0, height = 0 } = graph.graph();
  return {
    width,
    height,
    boxes: [...names.values()].map((name) => graph.node(name)),
    edges: graph.edges().map((edge) => {
      const { x = 0, y = 0, label, points } = graph.edge(edge);
      return { x, y, label, points };
    }),
  };
}

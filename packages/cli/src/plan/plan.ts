/** `tidemark plan`: a job's graph and chains, without running it. */
import { builderOf, type Plan, type PlannedEdge, type PlannedOperator } from '#engine';
import { EXIT } from '../exit.ts';
import type { JobRequest } from '../load/load-job.ts';
import { loadOrExplain } from '../load/load-or-explain.ts';
import { counted, printable, printLines, table } from '../terminal/text.ts';

export type PlanFormat = 'text' | 'mermaid';

/** Returns the exit code. */
export async function plan(request: JobRequest, format: PlanFormat): Promise<number> {
  const env = await loadOrExplain(request);
  if (!env) return EXIT.mistake;
  printLines((format === 'text' ? asText : asMermaid)(builderOf(env).plan()));
  return EXIT.ok;
}

function asText({ operators, chains }: Plan): string[] {
  const rows = table(operators.map((operator) => cellsOf(operator).map(printable)));
  return chains.flatMap((chain, at) => [
    titleOf(chain, at),
    ...chain.map(({ index }) => `  ${rows[index]}`),
  ]);
}

function cellsOf({ index, id, node, incoming }: PlannedOperator): string[] {
  const inputs = incoming.map((edge) => {
    const label = labelOf(edge);
    return `${edge.from.index + 1}${label && ` (${label})`}`;
  });
  return [
    `${index + 1}`,
    nameOf(node),
    inputs.length > 0 ? `<- ${inputs.join(', ')}` : '',
    node.stateful ? `state: ${id}` : '',
    node.site() ?? '',
  ];
}

function asMermaid({ operators, chains }: Plan): string[] {
  const boxes = chains.flatMap((chain, at) => [
    `  subgraph chain${at + 1} [${quote(titleOf(chain, at))}]`,
    ...chain.map(({ index, node }) => `    n${index + 1}[${quote(nameOf(node))}]`),
    '  end',
  ]);
  const arrows = operators
    .flatMap(({ incoming }) => incoming)
    .map((edge) => {
      const label = labelOf(edge);
      return `  n${edge.from.index + 1} -->${label && `|${quote(label)}|`} n${edge.to.index + 1}`;
    });
  return ['flowchart TD', ...boxes, ...arrows];
}

/** Mermaid reads HTML, Markdown, icons and directives inside quotes, so all but plain text becomes entities. */
function quote(text: string): string {
  const entity = (char: string) => `#${char.codePointAt(0)};`;
  return `"${printable(text).replaceAll(/[^\p{L}\p{M}\p{N} ,.()-]/gu, entity)}"`;
}

function titleOf(chain: readonly PlannedOperator[], at: number): string {
  return `Chain ${at + 1}, ${counted(chain[0]!.parallelism, 'subtask')}`;
}

function nameOf({ name, kind }: PlannedOperator['node']): string {
  return name === kind ? name : `${name} (${kind})`;
}

function labelOf({ partitioning: { kind }, tag }: PlannedEdge): string {
  const routing = kind === 'forward' ? [] : [kind === 'key' ? 'by key' : kind];
  return [...(tag === undefined ? [] : [`side output ${tag}`]), ...routing].join(', ');
}

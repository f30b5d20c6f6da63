/** A job as a plain description. Nothing here runs; `L` is whatever makes a node's operator. */
import { mistake } from '../errors/error.ts';
import { describeOperator } from '../errors/operator-error.ts';
import { hashText } from '../keys/key-groups.ts';
import type { KeySelector } from '../keys/key.ts';
import type { PreAggregation } from '../operators/window/fast/pre-sum.ts';

/** How records find their subtask. `forward` keeps each subtask's records together and in order. */
export type Partitioning =
  | { readonly kind: 'forward' | 'rebalance' | 'broadcast' }
  | { readonly kind: 'key'; readonly keyOf: KeySelector<never> };

/** The main output or a side output of a node, on its way to an input. */
export interface Port<L> {
  readonly node: StreamNode<L>;
  readonly tag?: string;
  readonly partitioning: Partitioning;
}

export const GUARANTEES = ['exactly-once', 'at-least-once', 'at-most-once', 'best-effort'] as const;

/** One step of a job. */
export interface StreamNode<L> {
  /** Such as `'map'`, `'source'` or `'sink'`. */
  readonly kind: string;
  name: string;
  /** The user's id for its state, if one was given. */
  uid?: string;
  /** Where the user's code declared it. */
  readonly site: () => string | undefined;
  /** For each input, the ports that are merged into it. A source has no inputs. */
  readonly inputs: readonly (readonly Port<L>[])[];
  /** One subtask, the job's parallelism, or as many as its inputs call for. */
  readonly parallelism: 'single' | 'full' | 'inherit';
  /** Whether a restore must find an owner for what it stored. */
  readonly stateful: boolean;
  /** What a source or sink promises on recovery. */
  readonly guarantee?: string;
  /** Whether a source or sink can run only in the thread that built the job. */
  readonly local?: boolean;
  /** Whether, though local, it may run in another process that has built the job. */
  readonly movable?: boolean;
  /** Tells a source that its job is over for good. */
  readonly jobEnded?: (failure: Error | undefined) => void;
  /** Something to say once if the job takes checkpoints. */
  readonly checkpointCaveat?: { readonly code: Uppercase<string>; readonly message: string };
  /** Whether it runs a watermark strategy. */
  readonly assignsWatermarks?: boolean;
  /** Whether its second input has no say in event time. */
  readonly timeFromFirstInput?: boolean;
  /** Which of its two inputs it may make wait for the other. */
  readonly holdsBack?: 'first' | 'either' | undefined;
  /** The group of sources whose watermarks this source keeps pace with. */
  readonly alignmentGroup?: string | undefined;
  /** How its input can be thinned out before an exchange, with the same results. */
  readonly preAggregation?: PreAggregation | undefined;
  readonly logic: L;
}

/** The nodes that lead to a sink, each after its inputs. */
export function nodesInUse<L>(nodes: readonly StreamNode<L>[]): StreamNode<L>[] {
  const used = new Set(nodes.filter((node) => node.kind === 'sink'));
  for (const node of used) for (const port of node.inputs.flat()) used.add(port.node);
  return nodes.filter((node) => used.has(node));
}

/** The sources that feed some ports. */
export function sourcesOf<L>(ports: readonly Port<L>[]): Set<StreamNode<L>> {
  const upstream = new Set(ports.map((port) => port.node));
  for (const node of upstream) for (const port of node.inputs.flat()) upstream.add(port.node);
  return new Set([...upstream].filter((node) => node.inputs.length === 0));
}

/**
 * The id under which each node's state is stored: its `uid`, or else one made from its kind, its
 * place and the shape of the job's stateful steps. So adding a `map` changes no id, and adding a
 * stateful step changes all that were made up, which keeps state from reaching the wrong operator.
 * The made-up ids are part of the stored format.
 *
 * A stateless step stores only its event time and whether it has finished. It hears both again from
 * upstream, and another step's would end it wrongly, so its id holds only while the whole job is the same.
 */
export function stateIds<L>(nodes: readonly StreamNode<L>[]): string[] {
  const shape = digest(nodes.flatMap((node) => (node.stateful ? node.kind : [])).join());
  const places = new Map(nodes.map((node, place) => [node, place]));
  const wiring = ({ inputs }: StreamNode<L>) =>
    inputs.map((ports) => ports.map((port) => places.get(port.node)));
  const layout = digest(JSON.stringify(nodes.map((node) => [node.kind, node.uid, wiring(node)])));
  const counts = new Map<string, number>();
  const owners = new Map<string, StreamNode<L>>();
  return nodes.map((node) => {
    const series = node.stateful ? node.kind : `${node.kind}~`;
    counts.set(series, (counts.get(series) ?? 0) + 1);
    const id = node.uid ?? `${series}-${counts.get(series)}-${node.stateful ? shape : layout}`;
    const owner = owners.get(id);
    if (owner) {
      throw mistake(
        'DUPLICATE_UID',
        `Operators ${describeOperator(owner)} and ${describeOperator(node)} both have the uid "${id}". Give each its own.`,
      );
    }
    owners.set(id, node);
    return id;
  });
}

function digest(text: string): string {
  return (hashText(text) >>> 0).toString(36);
}

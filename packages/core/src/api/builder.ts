import { captureCallSite } from '../errors/call-site.ts';
import { mistake } from '../errors/error.ts';
import type { Partitioning, Port } from '../graph/graph.ts';
import type { OperatorFactory } from '../operators/operator.ts';
import type { Job } from '../runtime/job/job.ts';
import type { JobNode } from '../runtime/plan.ts';

export type Ports = readonly Port<OperatorFactory>[];

/** A node, less what has a default: the name is the kind, it is stateless, and it inherits its parallelism. */
export type NodeSpec = Pick<JobNode, 'kind' | 'inputs' | 'logic'> & Partial<JobNode>;

export const FORWARD: Partitioning = { kind: 'forward' };

/** The graph that an environment's streams add to. */
export class Builder {
  readonly nodes: JobNode[] = [];
  /** Starts a job from the graph and one more sink, which is not kept. */
  readonly launch: (sink: JobNode, signal?: AbortSignal) => { job: Job; started: Promise<void> };

  constructor(launch: Builder['launch']) {
    this.launch = launch;
  }

  add(spec: NodeSpec): JobNode {
    const node = createNode(spec);
    this.nodes.push(node);
    return node;
  }

  /** Refuses to join streams of two environments. */
  requireSame(other: Builder | undefined, owner: string): void {
    if (other === this) return;
    const message = other
      ? `${owner} was given a stream of another environment. Make all of a job's streams from one.`
      : `${owner} needs a stream, but was given something else.`;
    throw mistake('INVALID_GRAPH', message);
  }
}

export function createNode(spec: NodeSpec): JobNode {
  return {
    parallelism: 'inherit',
    stateful: false,
    site: captureCallSite(),
    ...spec,
    name: spec.name ?? spec.kind,
  };
}

export function repartition(ports: Ports, partitioning: Partitioning): Ports {
  return ports.map((port) => ({ ...port, partitioning }));
}

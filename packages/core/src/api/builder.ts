import { captureCallSite } from '../errors/call-site.ts';
import { mistake } from '../errors/error.ts';
import { describeOperator } from '../errors/operator-error.ts';
import { nodesInUse, type Partitioning, type Port } from '../graph/graph.ts';
import type { OperatorFactory } from '../operators/operator.ts';
import { JobRunner, type JobSettings } from '../runtime/job/job-runner.ts';
import { planJob, type JobNode, type Plan } from '../runtime/plan.ts';
import { onWorkers } from '../runtime/threads/thread-deployment.ts';
import { serveAsWorker } from '../runtime/threads/worker-side.ts';

export type Ports = readonly Port<OperatorFactory>[];

/** A node, less what has a default: the name is the kind, it is stateless, and it inherits its parallelism. */
export type NodeSpec = Pick<JobNode, 'kind' | 'inputs' | 'logic'> & Partial<JobNode>;

export const FORWARD: Partitioning = { kind: 'forward' };

/** The graph that an environment's streams add to, and the way from it to a job. */
export class Builder {
  readonly nodes: JobNode[] = [];
  settings: JobSettings & { readonly parallelism: number };
  /** Makes the job that runs a plan. The testkit puts its own here. */
  createJob: (plan: Plan) => JobRunner = (plan) => new JobRunner(plan, this.settings);
  /**
   * For the command, which may have another copy of Tidemark than the job. Tasks must be run by the
   * copy that built them: only that one knows, for instance, which states the job has declared.
   */
  readonly threads = { onWorkers, serveAsWorker };

  constructor(settings: Builder['settings']) {
    this.settings = settings;
  }

  /** The plan of the graph, and of one more sink that is not kept. */
  plan(extraSink?: JobNode): Plan {
    const nodes = nodesInUse(extraSink ? [...this.nodes, extraSink] : this.nodes);
    if (nodes.length > 0) return planJob(nodes, this.settings.parallelism);
    throw mistake(
      'NO_SINK',
      'The job has no sink, so there is nothing to run. End a stream with print() or addSink().',
    );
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

const WITHOUT_SIDE_OUTPUTS = new Set([
  'map',
  'filter',
  'flatMap',
  'coMap',
  'coFlatMap',
  'scan',
  'take',
  'takeWhile',
  'pipe',
  'watermarks',
]);

/** Refuses a side output that could only ever be empty. */
export function requireSideOutputs(node: JobNode): void {
  if (!WITHOUT_SIDE_OUTPUTS.has(node.kind)) return;
  throw mistake(
    'INVALID_GRAPH',
    `Operator ${describeOperator(node)} has no side outputs. Call getSideOutput on the very stream of the operator that writes to the tag.`,
  );
}

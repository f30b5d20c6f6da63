/** A job's plan as plain data. The Java half makes Flink's job graph from it. */
import type { JobParams, StreamEnvironment } from 'tidemark';
import {
  builderOf,
  describeOperator,
  mistake,
  outline,
  sharedSettings,
  type Plan,
  type SharedSettings,
} from '#engine';

/** One vertex of Flink's graph, each of whose tasks has a Node process. */
export interface ChainDescription {
  readonly parallelism: number;
  /** The chains that send to it, by their index. */
  readonly inputs: readonly number[];
  /** Each becomes an operator of Flink's, which bears its name, counts and state. */
  readonly operators: readonly { uid: string; name: string; stateful: boolean }[];
}

/** What a Node process needs to build the same job. The Java half passes it on unread. */
export interface HostSettings {
  readonly params: JobParams;
  readonly parallelism: number;
  readonly outline: readonly string[];
  readonly settings: SharedSettings;
}

/** The jar's `tidemark/job.json`. */
export interface JobDescription {
  readonly name: string;
  readonly maxParallelism: number;
  /** Each after its inputs. */
  readonly chains: readonly ChainDescription[];
  /** The uids of operators that are gone, and whose state may be discarded. */
  readonly dropped: readonly string[];
  readonly host: HostSettings;
}

/** Refuses a job with a source or sink that exists only in this process. */
export function describeJob(
  env: StreamEnvironment,
  name: string,
  params: JobParams,
): JobDescription {
  const builder = builderOf(env);
  const plan = builder.plan();
  requireDistributable(plan);
  const { parallelism, keyGroups, dropState } = builder.settings;
  const chains = plan.chains.map((chain) => {
    const senders = chain[0]!.incoming.map(({ from }) =>
      plan.chains.findIndex((other) => other.includes(from)),
    );
    return {
      parallelism: chain[0]!.parallelism,
      inputs: [...new Set(senders)],
      operators: chain.map(({ id, node }) => ({
        uid: id,
        name: node.name,
        stateful: node.stateful,
      })),
    };
  });
  const gone = dropState.filter((uid) => !plan.operators.some(({ id }) => id === uid));
  const settings = sharedSettings(builder.settings);
  const host = { params, parallelism, outline: outline(plan), settings };
  return { name, maxParallelism: keyGroups, chains, dropped: [...new Set(gone)], host };
}

/** Call it before a job is built: `executeAndCollect` and its like would run the job in this process. */
export function refuseRunsInPlace(env: StreamEnvironment): void {
  builderOf(env).createJob = (plan) => {
    requireDistributable(plan);
    throw mistake(
      'NOT_DISTRIBUTABLE',
      'The job starts itself, with execute() or start(), and so would run here and not on Flink. Let its function only describe it.',
    );
  };
}

function requireDistributable({ operators }: Plan): void {
  const bound = operators.filter(({ node }) => node.local && !node.movable);
  if (bound.length === 0) return;
  const names = bound.map(({ node }) => `${node.kind} ${describeOperator(node)}`).join(', ');
  throw mistake(
    'NOT_DISTRIBUTABLE',
    `The job cannot run on Flink, since these exist only in this process: ${names}. Use files, a socket or a broker in their place, or run with --workers.`,
  );
}

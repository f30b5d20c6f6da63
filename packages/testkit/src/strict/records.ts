/** Records: those that cross a channel are copied by the codec, and shared ones must not change. */
import {
  copy,
  describeOperator,
  explainUnencodable,
  preview,
  WATERMARK,
  type Batch,
  type Emit,
  type Network,
  type OperatorHost,
  type PlannedEdge,
} from '#engine';
import { digest, isObject } from './digest.ts';
import { finding, WAY_OUT } from './finding.ts';

/** The records that, in production, several operators or subtasks would hold at once. */
export type SharedRecords = WeakSet<object>;

function fansOut({ from, tag, to, partitioning }: PlannedEdge): boolean {
  if (partitioning.kind === 'broadcast' && to.parallelism > 1) return true;
  return from.outgoing.filter((edge) => edge.tag === tag).length > 1;
}

/** Whether a record on this edge can be one that is shared, here or further up. */
export function mayBeShared(edge: PlannedEdge, known: Map<PlannedEdge, boolean>): boolean {
  if (!known.has(edge))
    known.set(edge, fansOut(edge) || edge.from.incoming.some((up) => mayBeShared(up, known)));
  return known.get(edge)!;
}

/** An input that fails if a shared record is changed while the operator, or its chain, handles it. */
export function watchInput(
  host: OperatorHost,
  edges: readonly PlannedEdge[],
  shared: SharedRecords,
  input: Emit,
): Emit {
  const marks = edges.some((edge) => edge.chained && fansOut(edge));
  return (value, timestamp) => {
    if (!isObject(value)) return input(value, timestamp);
    if (marks) shared.add(value);
    else if (!shared.has(value)) return input(value, timestamp);
    const before = digest(value);
    input(value, timestamp);
    if (digest(value) === before) return;
    const message = `It changed a record that another branch or subtask also gets, to ${preview(value)}. Make a copy, such as { ...record }, and change that.`;
    throw host.fail(finding('SHARED_RECORD_CHANGED', message));
  };
}

/** A network that delivers what another thread would receive. */
export function copyingNetwork(network: Network, shared: SharedRecords): Network {
  return {
    connectReceiver: (address, onMessage) => network.connectReceiver(address, onMessage),
    connectSender(address, onCredit) {
      const send = network.connectSender(address, onCredit);
      const marks = fansOut(address.edge);
      return (message) => {
        if (message.kind !== 'batch') return send(message);
        const values = copyRecords(message, address.edge);
        for (const [index, value] of values.entries()) {
          if (isObject(value) && (marks || shared.has(message.values[index] as object)))
            shared.add(value);
        }
        send({ ...message, values });
      };
    },
  };
}

function copyRecords({ values }: Batch, edge: PlannedEdge): unknown[] {
  return values.map((value) => {
    try {
      return value === WATERMARK ? value : copy(value);
    } catch (error) {
      throw explainUnencodable(
        error,
        `The record ${preview(value)}, on its way from ${describeOperator(edge.from.node)} to ${describeOperator(edge.to.node)},`,
        `Records that cross subtasks must be plain data. ${WAY_OUT}`,
      );
    }
  });
}

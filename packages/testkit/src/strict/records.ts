/** Records: those that cross a channel are copied by the codec, and shared ones must not change. */
import {
  describeOperator,
  explainUnencodable,
  preview,
  WATERMARK,
  type Batch,
  type Emit,
  type Network,
  type OperatorHost,
  type PlannedEdge,
  type PlannedOperator,
} from '#engine';
import { copyRecord } from './copy-record.ts';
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

/** How many shared records a stateful operator is watched for, since it may keep one and change it later. */
const REMEMBERED = 8;

/** Wraps an operator's inputs, so that they fail if it, or its chain, changes a shared record. */
export function sharedRecordWatch(
  host: OperatorHost,
  { incoming, node }: PlannedOperator,
  shared: SharedRecords,
): (input: Emit) => Emit {
  const marks = incoming.some((edge) => edge.chained && fansOut(edge));
  const remembered = node.stateful && node.kind !== 'sink' ? REMEMBERED : 0;
  let recent: object[] = [];
  return (input) => (value, timestamp) => {
    if (marks && isObject(value)) shared.add(value);
    const watched = isObject(value) && shared.has(value) ? [value, ...recent] : recent;
    recent = watched.slice(0, remembered);
    const before = watched.map((record) => digest(record));
    input(value, timestamp);
    const changed = watched.find((record, index) => digest(record) !== before[index]);
    if (!changed) return;
    const message = `It changed a record that another branch or subtask also gets, to ${preview(changed)}. Make a copy, such as { ...record }, and change that.`;
    throw host.fail(finding('SHARED_RECORD_CHANGED', message));
  };
}

/** A network that delivers what another thread would receive. */
export function copyingNetwork(network: Network, shared: SharedRecords): Network {
  return {
    credits: network.credits,
    connectReceiver: (address, onMessage) => network.connectReceiver(address, onMessage),
    connectSender(address, onCredit) {
      const send = network.connectSender(address, onCredit);
      const marks = fansOut(address.edge);
      return (message) => {
        if (message.kind !== 'batch') return send(message);
        const values = copyBatch(message, address.edge);
        for (const [index, value] of values.entries()) {
          if (isObject(value) && (marks || shared.has(message.values[index] as object)))
            shared.add(value);
        }
        send({ ...message, values });
      };
    },
  };
}

function copyBatch({ values }: Batch, edge: PlannedEdge): unknown[] {
  return values.map((value) => {
    try {
      return value === WATERMARK ? value : copyRecord(value);
    } catch (error) {
      throw explainUnencodable(
        error,
        `The record ${preview(value)}, on its way from ${describeOperator(edge.from.node)} to ${describeOperator(edge.to.node)},`,
        `Records that cross subtasks must be plain data. ${WAY_OUT}`,
      );
    }
  });
}

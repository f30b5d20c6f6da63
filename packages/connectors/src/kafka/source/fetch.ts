import { partly, READ_COMMITTED } from '../cluster/client.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { groupBy } from '../cluster/group-by.ts';
import { committedBatches, offsetAfter } from './batches.ts';
import { fetchApi } from './codecs.ts';
import type { Partition } from './partition.ts';

export interface FetchOutcome {
  /** Whether any partition moved on. */
  readonly moved: boolean;
  /** Those whose offset the broker does not have. */
  readonly outOfRange: readonly Partition[];
}

const OFFSET_OUT_OF_RANGE = 1;
/** The size of a response, in fetches of one partition. */
const PARTITIONS_A_RESPONSE = 16;
const NO_SESSION = [0, -1] as const;

/**
 * Fetches once from a broker, which waits up to `wait` ms for records, and hands the partitions
 * what came. If some fail, the others get theirs before the error is thrown.
 */
export async function fetchInto(
  cluster: Cluster,
  leader: number,
  partitions: readonly Partition[],
  { wait, bytes }: { wait: number; bytes: number },
): Promise<FetchOutcome> {
  const asked = partitions.map((partition) => ({ partition, from: partition.fetched }));
  const byTopic = groupBy(asked, ({ from }) => from.topicId);
  const topics = [...byTopic].map(([topicId, ofTopic]) => ({
    topicId,
    partitions: ofTopic.map(({ partition, from }) => ({
      partition: partition.index,
      fetchOffset: from.offset,
      partitionMaxBytes: bytes,
      currentLeaderEpoch: -1,
      lastFetchedEpoch: -1,
    })),
  }));
  const api = fetchApi(cluster.client);
  const most = bytes * PARTITIONS_A_RESPONSE;
  const { response, error } = await partly(
    cluster.ask(leader, 'data', (to) =>
      api.async(to, wait, 1, most, READ_COMMITTED, ...NO_SESSION, topics, [], ''),
    ),
  );
  const outOfRange: Partition[] = [];
  let moved = false;
  for (const { topicId, partitions: answers } of response.responses) {
    const ofTopic = new Map(byTopic.get(topicId)!.map((each) => [each.partition.index, each]));
    for (const answer of answers) {
      const { partition, from } = ofTopic.get(answer.partitionIndex)!;
      // After a change of leader, the new one may have answered first.
      if (partition.fetched !== from) continue;
      if (answer.errorCode === OFFSET_OUT_OF_RANGE) outOfRange.push(partition);
      const last = answer.records?.at(-1);
      if (!last) continue;
      partition.add(committedBatches(answer), { ...from, offset: offsetAfter(last) });
      moved = true;
    }
  }
  if (error && outOfRange.length === 0) throw error;
  return { moved, outOfRange };
}

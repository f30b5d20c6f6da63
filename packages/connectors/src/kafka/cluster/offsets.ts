/** Questions about offsets. Each makes one attempt. */
import type { Connection } from '@platformatic/kafka';
import { READ_COMMITTED } from './client.ts';
import type { Cluster, TopicLayout } from './cluster.ts';
import { groupBy } from './group-by.ts';

/** By partition. */
export type Offsets = Map<number, bigint>;

export interface PartitionOffset {
  readonly topic: string;
  readonly partition: number;
  readonly offset: bigint;
}

const MOMENTS = { earliest: -2n, latest: -1n };
const GROUP_COORDINATOR = 0;

/**
 * Where partitions start, where their committed records end, or their first offset at or after a
 * time. One that has no record so late is left out.
 */
export async function offsetsAt(
  cluster: Cluster,
  { name, leaders }: TopicLayout,
  indexes: readonly number[],
  moment: keyof typeof MOMENTS | Date,
): Promise<Offsets> {
  const timestamp = typeof moment === 'string' ? MOMENTS[moment] : BigInt(moment.getTime());
  const offsets: Offsets = new Map();
  for (const [leader, led] of groupBy(indexes, (index) => leaders[index] ?? -1)) {
    const partitions = led.map((index) => ({
      partitionIndex: index,
      currentLeaderEpoch: -1,
      timestamp,
    }));
    const { topics } = await cluster.ask(leader, 'control', (to) =>
      cluster.client.listOffsetsV7.api.async(to, -1, READ_COMMITTED, [{ name, partitions }]),
    );
    for (const { partitionIndex, offset } of topics.flatMap((each) => each.partitions)) {
      if (offset >= 0n) offsets.set(partitionIndex, offset);
    }
  }
  return offsets;
}

/** A group's offsets. A partition that has none is left out. */
export async function committedOffsets(
  cluster: Cluster,
  groupId: string,
  name: string,
  partitionIndexes: number[],
): Promise<Offsets> {
  const group = { groupId, memberEpoch: -1, topics: [{ name, partitionIndexes }] };
  const { groups } = await askCoordinator(cluster, groupId, (to) =>
    cluster.client.offsetFetchV8.api.async(to, [group], true),
  );
  return new Map(
    groups[0]!.topics
      .flatMap((topic) => topic.partitions)
      .filter((each) => each.committedOffset >= 0n)
      .map((each) => [each.partitionIndex, each.committedOffset]),
  );
}

/** Stores a group's offsets without joining it, which a group with members refuses. */
export async function commitOffsets(
  cluster: Cluster,
  groupId: string,
  offsets: readonly PartitionOffset[],
): Promise<void> {
  const topics = [...groupBy(offsets, (each) => each.topic)].map(([name, ofTopic]) => ({
    name,
    partitions: ofTopic.map(({ partition, offset }) => ({
      partitionIndex: partition,
      committedOffset: offset,
      committedLeaderEpoch: -1,
    })),
  }));
  await askCoordinator(cluster, groupId, (to) =>
    cluster.client.offsetCommitV8.api.async(to, groupId, -1, '', null, topics),
  );
}

async function askCoordinator<R>(
  cluster: Cluster,
  groupId: string,
  request: (connection: Connection) => Promise<R>,
): Promise<R> {
  const { coordinators } = await cluster.askAny((to) =>
    cluster.client.findCoordinatorV4.api.async(to, GROUP_COORDINATOR, [groupId]),
  );
  return cluster.ask(coordinators[0]!, 'control', request);
}

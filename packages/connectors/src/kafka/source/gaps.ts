import { reportGap, type GapContext, type GapPolicy } from '../../gaps.ts';
import type { Cluster, TopicLayout } from '../cluster/cluster.ts';
import { offsetsAt } from '../cluster/offsets.ts';
import type { Partition } from './partition.ts';

/**
 * Deals with a partition that cannot go on where it stands, since retention has passed it, its log
 * was cut back, or its topic is a new one of the same name.
 */
export async function crossGap(
  cluster: Cluster,
  topic: TopicLayout,
  partition: Partition,
  ctx: GapContext,
  policy: GapPolicy,
): Promise<void> {
  const { id, index, fetched } = partition;
  const { offset, end } = fetched;
  const recreated = fetched.topicId !== topic.id;
  const bound = async (moment: 'earliest' | 'latest') =>
    index < topic.leaders.length
      ? (await offsetsAt(cluster, topic, [index], moment)).get(index)!
      : 0n;
  const [first, last] = [await bound('earliest'), await bound('latest')];
  if (partition.fetched !== fetched) return;
  if (!recreated && first <= offset && offset <= last) {
    throw new Error(`the broker could not find offset ${offset} of ${id}`);
  }
  const problem = recreated
    ? 'the topic has been deleted and created again'
    : offset < first
      ? `offsets ${offset} to ${first - 1n} were deleted before they were read`
      : `the partition now ends at offset ${last}`;
  const next = recreated || offset < first ? first : last;
  reportGap(ctx, policy, {
    code: 'KAFKA_GAP',
    fault: `${id} was to be read from offset ${offset}, but ${problem}`,
    remedy: 'Have Kafka keep messages until they are read',
    sequel: `Going on from offset ${next}`,
  });
  const stop = end !== undefined && (recreated || last < end) ? last : end;
  partition.add([], { ...fetched, topicId: topic.id, offset: next, end: stop });
}

import { TidemarkError } from 'tidemark';
import type { Cluster, TopicLayout, Warn } from '../cluster/cluster.ts';
import { offsetsAt } from '../cluster/offsets.ts';
import type { Partition } from './partition.ts';

/**
 * Deals with a partition that cannot go on where it stands, since retention has passed it, its log
 * was cut back, or its topic is a new one of the same name. Without `skip` that is an error.
 */
export async function crossGap(
  cluster: Cluster,
  topic: TopicLayout,
  partition: Partition,
  skip: Warn | undefined,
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
  const fault = `${id} was to be read from offset ${offset}, but ${problem}`;
  if (!skip) {
    const message = `${fault}. To accept the loss and go on with what is there, set onGap: 'skip'.`;
    throw new TidemarkError('KAFKA_GAP', message, { retryable: false });
  }
  const next = recreated || offset < first ? first : last;
  skip('KAFKA_GAP', `${fault}. Going on from offset ${next}.`);
  const stop = end !== undefined && (recreated || last < end) ? last : end;
  partition.add([], { ...fetched, topicId: topic.id, offset: next, end: stop });
}

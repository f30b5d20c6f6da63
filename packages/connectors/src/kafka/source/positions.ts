import type { Cluster, TopicLayout } from '../cluster/cluster.ts';
import { committedOffsets, offsetsAt, type Offsets } from '../cluster/offsets.ts';
import type { SourceSettings } from './options.ts';

/** The position of a partition's split. Part of the stored format, as is the split's id. */
export interface PartitionPosition {
  readonly topicId: string;
  /** The next to read. */
  readonly offset: bigint;
  /** Where a bounded read stops. */
  readonly end: bigint | undefined;
  /** How many partitions the topic had at the first start. Those beyond were added since. */
  readonly originals: number;
}

export const splitId = (topic: string, partition: number) => `${topic}[${partition}]`;

/** Decides where partitions start and stop: by the checkpoint if it knows them, else by the options. */
export class StartingPositions {
  readonly #cluster: Cluster;
  readonly #settings: SourceSettings;
  readonly #restored: ReadonlyMap<string, PartitionPosition | undefined>;
  readonly #originals = new Map<string, number>();

  constructor(
    cluster: Cluster,
    settings: SourceSettings,
    restored: ReadonlyMap<string, PartitionPosition | undefined>,
  ) {
    this.#cluster = cluster;
    this.#settings = settings;
    this.#restored = restored;
  }

  /** Call it for each topic at the start, even with no partitions. */
  async of(topic: TopicLayout, indexes: number[]): Promise<Map<number, PartitionPosition>> {
    const { bounded } = this.#settings;
    const saved = (index: number) => this.#restored.get(splitId(topic.name, index));
    const originals = this.#countOriginals(topic);
    const fresh = indexes.filter((index) => !saved(index));
    const earliest = await offsetsAt(this.#cluster, topic, fresh, 'earliest');
    const chosen = await this.#chosen(
      topic,
      fresh.filter((index) => index < originals),
    );
    const ends = await offsetsAt(this.#cluster, topic, bounded ? indexes : [], 'latest');
    const endsFixed = [...this.#restored.values()].some((each) => each?.end !== undefined);
    return new Map(
      indexes.map((index) => {
        const { topicId = topic.id, offset, end } = saved(index) ?? {};
        const from = offset ?? chosen.get(index) ?? earliest.get(index)!;
        const addedSince = endsFixed && index >= originals;
        // An end at or before a position that is gone would finish the read without finding the gap.
        const gone = offset !== undefined && (topicId !== topic.id || ends.get(index)! < offset);
        const latest = gone ? from + 1n : ends.get(index);
        const to = bounded ? (end ?? (addedSince ? from : latest)) : undefined;
        return [index, { topicId, offset: from, end: to, originals }];
      }),
    );
  }

  #countOriginals({ name, leaders }: TopicLayout): number {
    const counts = leaders.map((_, index) => this.#restored.get(splitId(name, index))?.originals);
    const count = Math.min(
      this.#originals.get(name) ?? leaders.length,
      ...counts.filter((each) => each !== undefined),
    );
    this.#originals.set(name, count);
    return count;
  }

  /** What `startFrom` asks for. A partition that is left out starts at its beginning. */
  async #chosen(topic: TopicLayout, indexes: number[]): Promise<Offsets> {
    const { startFrom, groupId } = this.#settings;
    if (startFrom === 'earliest' || indexes.length === 0) return new Map();
    if (startFrom === 'committed') {
      return committedOffsets(this.#cluster, groupId!, topic.name, indexes);
    }
    const latest = await offsetsAt(this.#cluster, topic, indexes, 'latest');
    if (startFrom === 'latest') return latest;
    return new Map([...latest, ...(await offsetsAt(this.#cluster, topic, indexes, startFrom))]);
  }
}

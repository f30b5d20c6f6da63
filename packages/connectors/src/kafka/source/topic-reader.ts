import { EventEmitter, once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import type { SourceContext } from 'tidemark';
import type { Client } from '../cluster/client.ts';
import { Cluster, type TopicLayout } from '../cluster/cluster.ts';
import { MessageDecoder } from './batches.ts';
import { fetchInto } from './fetch.ts';
import { crossGap } from './gaps.ts';
import { GroupOffsets } from './group-offsets.ts';
import type { KafkaMessage, SourceSettings } from './options.ts';
import { Partition } from './partition.ts';
import { splitId, StartingPositions, type PartitionPosition } from './positions.ts';

/** How long a broker may hold a fetch for which it has no records. */
const LONG_POLL = 500;
/** How often quiet partitions are asked while others of their broker are full. */
const SHORT_POLL = 100;

/**
 * Reads one subtask's partitions. It joins no group, so there is no session that backpressure could
 * outlast. One loop fetches from each leader, one emits each partition, and one looks for new ones.
 */
export class TopicReader<T, K> {
  readonly #ctx: SourceContext<KafkaMessage<T, K>, PartitionPosition>;
  readonly #settings: SourceSettings<T, K>;
  readonly #cluster: Cluster;
  readonly #starts: StartingPositions;
  readonly #task: string;
  readonly #partitions = new Map<string, Partition<T, K>>();
  /** The leaders that have a loop. */
  readonly #polled = new Set<number>();
  /** `'change'`: a partition has room or another leader. */
  readonly #events = new EventEmitter().setMaxListeners(0);
  #layouts: TopicLayout[] = [];
  #refreshing: Promise<void> | undefined;
  #unfinished = 0;
  #failure: { error: unknown } | undefined;

  constructor(
    ctx: SourceContext<KafkaMessage<T, K>, PartitionPosition>,
    settings: SourceSettings<T, K>,
    client: Client,
  ) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#cluster = new Cluster(client, settings, ctx.warn);
    this.#starts = new StartingPositions(this.#cluster, settings, ctx.restoredSplits);
    this.#task = `read ${settings.topics.join(', ')}`;
    const { groupId } = settings;
    const group = groupId && new GroupOffsets(client, settings, groupId, ctx.warn);
    ctx.onCheckpoint(() => {
      const offsets = Array.from(this.#partitions.values(), (each) => ({
        topic: each.topic,
        partition: each.index,
        offset: each.storePosition(),
      }));
      return group ? () => group.commit(offsets) : undefined;
    });
    if (group) ctx.onClose(() => group.close());
  }

  /** Closing the cluster ends every loop: on cancellation, on the first failure, or at the end. */
  async run(): Promise<void> {
    const closed = once(this.#cluster.signal, 'abort');
    this.#ctx.signal.addEventListener('abort', () => this.#cluster.close());
    this.#spawn(this.#discover());
    await closed;
    this.#events.emit('change');
    if (this.#failure) throw this.#failure.error;
  }

  #spawn(loop: Promise<void>): void {
    loop.catch((error: unknown) => {
      if (!this.#cluster.signal.aborted) this.#failure = { error };
      this.#cluster.close();
    });
  }

  async #discover(): Promise<void> {
    const { bounded, discoveryInterval } = this.#settings;
    for (;;) {
      await this.#cluster.retry(this.#task, () => this.#refresh());
      if (bounded) return this.#closeIfDone();
      if (this.#partitions.size === 0) this.#ctx.markAsTemporarilyIdle();
      await delay(discoveryInterval, undefined, { signal: this.#cluster.signal });
    }
  }

  #closeIfDone(): void {
    if (this.#unfinished === 0) this.#cluster.close();
  }

  /** Learns the present partitions and leaders. Callers that overlap share one attempt. */
  #refresh(): Promise<void> {
    return (this.#refreshing ??= this.#learn().finally(() => (this.#refreshing = undefined)));
  }

  async #learn(): Promise<void> {
    const layouts = await this.#cluster.describe(this.#settings.topics);
    if (!this.#settings.bounded || this.#layouts.length === 0) await this.#openNew(layouts);
    this.#layouts = layouts;
    for (const partition of this.#partitions.values()) {
      if (partition.exhausted) continue;
      const { id, leaders } = this.#layoutOf(partition);
      if (partition.fetched.topicId !== id) await this.#crossGap(partition);
      // A topic that was made anew may have fewer partitions.
      partition.leader = leaders[partition.index];
      if (partition.leader === undefined || this.#polled.has(partition.leader)) continue;
      this.#spawn(this.#poll(partition.leader));
    }
    this.#events.emit('change');
  }

  /** Opens all at once, so that none emits before another holds back event time. */
  async #openNew(layouts: readonly TopicLayout[]): Promise<void> {
    const ctx = this.#ctx;
    const found = [];
    for (const [turn, layout] of layouts.entries()) {
      // Dealt out in turn, since a hash would load the subtasks unevenly.
      const indexes = [...layout.leaders.keys()]
        .filter((index) => (turn + index) % ctx.parallelism === ctx.subtaskIndex)
        .filter((index) => !this.#partitions.has(splitId(layout.name, index)));
      for (const [index, from] of await this.#starts.of(layout, indexes)) {
        found.push({ topic: layout.name, index, from });
      }
    }
    this.#cluster.signal.throwIfAborted();
    const opened = found.map(({ topic, index, from }) => {
      const decoder = new MessageDecoder(ctx, this.#settings, topic, index);
      return new Partition({
        topic,
        index,
        from,
        decoder,
        split: ctx.split(splitId(topic, index)),
      });
    });
    // Until these are stored, a restart would take a later message for the latest.
    const { startFrom } = this.#settings;
    const moves = startFrom === 'latest' || startFrom instanceof Date;
    if (moves && opened.some(({ id }) => !ctx.restoredSplits.get(id))) ctx.requestCheckpoint();
    this.#unfinished += opened.length;
    for (const partition of opened) {
      this.#partitions.set(partition.id, partition);
      this.#spawn(this.#emit(partition));
    }
  }

  async #emit(partition: Partition<T, K>): Promise<void> {
    await partition.emit(this.#cluster.signal, () => this.#events.emit('change'));
    this.#unfinished--;
    this.#closeIfDone();
  }

  async #poll(leader: number): Promise<void> {
    const cluster = this.#cluster;
    const led = () =>
      [...this.#partitions.values()].filter((each) => each.leader === leader && !each.exhausted);
    this.#polled.add(leader);
    for (let turn = 0; !cluster.signal.aborted && led().length > 0; turn++) {
      await cluster.retry(this.#task, async (again) => {
        if (again) await this.#refresh();
        await this.#fetch(leader, led(), turn);
      });
    }
    this.#polled.delete(leader);
  }

  async #fetch(leader: number, led: Partition<T, K>[], turn: number): Promise<void> {
    const hungry = led.filter((each) => each.hasRoom);
    if (hungry.length === 0) return this.#nextChange(LONG_POLL);
    // A response fills up from the first partition on, so they take turns at being first.
    hungry.push(...hungry.splice(0, turn % hungry.length));
    // A long poll for the quiet partitions would keep the busy ones waiting.
    const wait = hungry.length === led.length ? LONG_POLL : 0;
    const limits = { wait, bytes: this.#settings.batchBytes };
    const { moved, outOfRange } = await fetchInto(this.#cluster, leader, hungry, limits);
    for (const partition of outOfRange) await this.#crossGap(partition);
    const noneJoined = led.filter((each) => each.hasRoom).length === hungry.length;
    if (!moved && wait === 0 && noneJoined) await this.#nextChange(SHORT_POLL);
  }

  #nextChange(timeout: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.#events.off('change', wake);
        resolve();
      };
      const timer = setTimeout(wake, timeout);
      this.#events.on('change', wake);
    });
  }

  #layoutOf({ topic }: Partition): TopicLayout {
    return this.#layouts.find(({ name }) => name === topic)!;
  }

  #crossGap(partition: Partition): Promise<void> {
    const layout = this.#layoutOf(partition);
    return crossGap(this.#cluster, layout, partition, this.#ctx, this.#settings.onGap);
  }
}

import type { Client } from '../cluster/client.ts';
import { Cluster, type Warn } from '../cluster/cluster.ts';
import { commitOffsets, type PartitionOffset } from '../cluster/offsets.ts';
import type { ConnectionSettings } from '../connection-options.ts';

/** How long a commit is tried, and so how long the last one can delay the end of a job. */
const PATIENCE = 5000;

/** Publishes checkpointed offsets to a group. No restore reads them, so a failure is a warning. */
export class GroupOffsets {
  readonly #cluster: Cluster;
  readonly #groupId: string;
  readonly #warn: Warn;
  #next: readonly PartitionOffset[] | undefined;
  #sending: Promise<void> | undefined;

  constructor(client: Client, settings: ConnectionSettings, groupId: string, warn: Warn) {
    this.#cluster = new Cluster(client, { ...settings, retryTimeout: PATIENCE }, () => {});
    this.#groupId = groupId;
    this.#warn = warn;
  }

  /** Returns at once. Offsets that still wait for their turn are replaced. */
  commit(offsets: readonly PartitionOffset[]): void {
    if (offsets.length === 0) return;
    this.#next = offsets;
    this.#sending ??= this.#send();
  }

  async close(): Promise<void> {
    const timer = setTimeout(() => this.#cluster.close(), PATIENCE);
    await this.#sending;
    clearTimeout(timer);
    this.#cluster.close();
  }

  async #send(): Promise<void> {
    const cluster = this.#cluster;
    const task = `commit the offsets of group "${this.#groupId}"`;
    while (this.#next) {
      const offsets = this.#next;
      this.#next = undefined;
      try {
        await cluster.retry(task, () => commitOffsets(cluster, this.#groupId, offsets));
      } catch (error) {
        const fault = cluster.signal.aborted ? `Could not ${task}.` : (error as Error).message;
        this.#warn(
          'KAFKA_COMMIT_FAILED',
          `${fault} A group that other consumers have joined refuses them. Checkpoints are not affected.`,
        );
      }
    }
    this.#sending = undefined;
  }
}

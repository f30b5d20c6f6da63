import type { StateDescriptor } from 'tidemark';
import { preview, type OperatorHost } from '#engine';
import { digest } from './digest.ts';
import { finding } from './finding.ts';

/** What the first subtask to get through some broadcast records held then, by a hash of those records. */
export type BroadcastHistory = Map<string, { subtask: number; digests: number[] }>;

/** Compares one subtask's broadcast state with that of others that have had the same records, in any order. */
export class BroadcastCopy {
  readonly #host: OperatorHost;
  readonly #states: readonly StateDescriptor<'map'>[];
  readonly #history: BroadcastHistory;
  #count = 0;
  #sum = 0;

  constructor(
    host: OperatorHost,
    states: readonly StateDescriptor<'map'>[],
    history: BroadcastHistory,
  ) {
    this.#host = host;
    this.#states = states;
    this.#history = history;
  }

  /** Notes a handled record by its digest. Comparisons thin out to 32 for each doubling of the count. */
  handled(record: number): void {
    this.#sum = (this.#sum + record) | 0;
    const stride = Math.max(1, 2 ** (26 - Math.clz32(++this.#count)));
    if (this.#count % stride === 0) this.compare();
  }

  compare(): void {
    const subtask = this.#host.subtaskIndex;
    const maps = this.#states.map((state) => this.#host.unkeyed.broadcast(state));
    const digests = maps.map((map) => digest(map));
    const point = `${this.#count}:${this.#sum}`;
    const first = this.#history.get(point);
    if (!first) return void this.#history.set(point, { subtask, digests });
    const index = digests.findIndex((own, at) => own !== first.digests[at]);
    if (index < 0) return;
    throw finding(
      'BROADCAST_STATE_DIVERGED',
      `After the same broadcast records, state "${this.#states[index]!.name}" differs between subtasks ${first.subtask} and ${subtask}, which holds ${preview(maps[index])}. Derive it from those records alone: not from the subtask, the main input, chance, or the order of parallel senders.`,
    );
  }
}

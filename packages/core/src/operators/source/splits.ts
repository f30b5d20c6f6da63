import { requireName } from '../../errors/checks.ts';
import { onceEach, type Specialize } from '../specialize.ts';
import { Lane, type LaneGroup, type LaneState } from './lane.ts';
import type { SourceSplit } from './source.ts';

/** Part of the stored format. */
export interface SplitState extends LaneState {
  readonly id: string;
  /** Rises each time the split is opened, so that the newest copy is known if two subtasks hold one. */
  readonly generation: number;
  /** Set on a copy whose only purpose is to outrank the one that another subtask still keeps. */
  readonly forgotten?: true;
}

interface OpenSplit {
  readonly lane: Lane;
  readonly split: SourceSplit<unknown>;
}

/** The splits of one source subtask: those it has open, and the positions it keeps for the others. */
export class Splits {
  /** The position of every restored split of the source, whichever subtask held it. */
  readonly restoredPositions = new Map<string, unknown>();
  readonly #group: LaneGroup;
  readonly #main: Lane;
  readonly #restored = new Map<string, SplitState>();
  readonly #open = new Map<string, OpenSplit>();
  readonly #kept = new Map<string, SplitState>();
  readonly #keptElsewhere: ReadonlySet<string>;
  readonly #specialize: Specialize;

  /** `restored` lists the splits of each earlier subtask. */
  constructor(group: LaneGroup, main: Lane, restored: readonly (readonly SplitState[])[]) {
    this.#group = group;
    this.#main = main;
    this.#specialize = onceEach(group.host.specialize);
    for (const split of restored.flat()) {
      if (split.generation > (this.#restored.get(split.id)?.generation ?? -1)) {
        this.#restored.set(split.id, split);
      }
    }
    for (const [id, { forgotten, position }] of this.#restored) {
      if (forgotten) this.#restored.delete(id);
      else this.restoredPositions.set(id, position);
    }
    const { subtaskIndex, parallelism } = group.host;
    for (const split of restored
      .filter((_, index) => index % parallelism === subtaskIndex)
      .flat()) {
      if (this.#restored.get(split.id) === split) this.#kept.set(split.id, split);
    }
    this.#keptElsewhere = new Set([...this.#restored.keys()].filter((id) => !this.#kept.has(id)));
  }

  open(id: string, backlog = false): SourceSplit<unknown> {
    const known = this.#open.get(requireName(id, 'The id of a split'));
    if (known) return known.split;
    const state = this.#kept.get(id) ?? this.#restored.get(id);

    const lane = new Lane(this.#group, state, this.#specialize);
    if (backlog) lane.markAsBacklog();
    const split = lane.expose({ id, finish: () => this.#finish(id, lane) });
    this.#open.set(id, { lane, split });
    lane.join();
    if (!this.#main.used) this.#main.leave();
    this.#group.aligner?.report();
    return split;
  }

  forget(id: string): void {
    this.#open.get(id)?.split.finish();
    this.#kept.delete(id);
    const restored = this.#restored.get(id);
    if (!restored || !this.#keptElsewhere.has(id)) return void this.#restored.delete(id);
    const blank = { position: undefined, watermark: -Infinity, idle: false, tracker: undefined };
    const tombstone = {
      ...blank,
      id,
      generation: restored.generation + 1,
      forgotten: true,
    } as const;
    this.#restored.set(id, tombstone);
    this.#kept.set(id, tombstone);
  }

  /** The open split with the lowest watermark, of those that count. */
  slowest(): string | undefined {
    let slowest: OpenSplit | undefined;
    for (const open of this.#open.values()) {
      const { idle, watermark } = open.lane.time;
      if (!idle && watermark < (slowest?.lane.time.watermark ?? Infinity)) slowest = open;
    }
    return slowest?.split.id;
  }

  snapshot(): SplitState[] {
    const kept = [...this.#kept.values()].filter(({ id }) => !this.#open.has(id));
    return kept.concat(Array.from(this.#open, ([id, { lane }]) => this.#stateOf(id, lane)));
  }

  #finish(id: string, lane: Lane): void {
    if (this.#open.get(id)?.lane !== lane) return;
    this.#open.delete(id);
    this.#kept.set(id, this.#stateOf(id, lane));
    lane.retire();
    if (this.#open.size === 0) this.#main.join();
    this.#group.flow.enter(() => this.#group.combiner.update());
    this.#group.aligner?.report();
  }

  #stateOf(id: string, lane: Lane): SplitState {
    return { ...lane.snapshot(), id, generation: (this.#restored.get(id)?.generation ?? 0) + 1 };
  }
}

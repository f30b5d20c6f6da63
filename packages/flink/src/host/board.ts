/**
 * What the tasks of a job must know of each other, for which one thread has a coordinator: which
 * operators want no more input, how far aligned sources have come, and whether the job is over.
 * Each task leaves a note with the job manager, and reads all notes while it has a reason to.
 */
import { AlignmentGroups, unneededOperators, type Deployment, type Plan } from '#engine';
import { Kind, type Link } from './link.ts';

/** A task is `committed` once nothing of its work could be lost. */
export type Stage = 'running' | 'finished' | 'committed';

interface Note {
  readonly attempt: number;
  stage: Stage;
  readonly satisfied: number[];
  /** The watermark is text, since JSON has no infinities. */
  alignment?: readonly [group: string, member: string, watermark: string];
}

const SHORTEST_PAUSE = 20;
const LONGEST_PAUSE = 500;

export class Board {
  readonly #link: Link;
  readonly #plan: Plan;
  readonly #deployment: Deployment;
  readonly #allReached: (stage: Stage) => void;
  readonly #note: Note;
  readonly #alignment = new AlignmentGroups();
  #timer: NodeJS.Timeout | undefined;
  #pause = SHORTEST_PAUSE;
  /** Whether a note is on its way, and whether ours has changed since. */
  #posting = false;
  #changed = false;

  /** `allReached` is called with the lowest stage of any task, each time the notes are read. */
  constructor(
    link: Link,
    plan: Plan,
    attempt: number,
    deployment: Deployment,
    allReached: (stage: Stage) => void,
  ) {
    this.#link = link;
    this.#plan = plan;
    this.#deployment = deployment;
    this.#allReached = allReached;
    this.#note = { attempt, stage: 'running', satisfied: [] };
  }

  reach(stage: Stage): void {
    this.#note.stage = stage;
    this.#pause = SHORTEST_PAUSE;
    this.#post();
  }

  satisfied(operator: number): void {
    this.#note.satisfied.push(operator);
    this.#post();
  }

  /** It goes out with the next look at the notes, which an aligned source takes often. */
  reportWatermark(group: string, member: string, watermark: number): void {
    const first = this.#note.alignment === undefined;
    this.#note.alignment = [group, member, String(watermark)];
    if (first) this.#post();
  }

  read(text: string): void {
    const notes = JSON.parse(text) as Note[];
    const { operators, chains } = this.#plan;
    // What an earlier attempt had taken, this one may have yet to take.
    const current = notes.filter(({ attempt }) => attempt === this.#note.attempt);
    const satisfied = new Set(current.flatMap((note) => note.satisfied));
    if (satisfied.size > 0) this.#deployment.abandon(unneededOperators(this.#plan, satisfied));
    if (notes.length === chains.reduce((tasks, [head]) => tasks + head!.parallelism, 0)) {
      this.#align(notes);
      const stages = notes.map(({ stage }) => stage);
      const order = ['running', 'finished', 'committed'] as const;
      this.#allReached(order.find((stage) => stages.includes(stage))!);
    }
    this.#posting = false;
    const running = this.#note.stage === 'running';
    const aligning = running && this.#note.alignment !== undefined;
    if (this.#changed) this.#post();
    else if (!running || aligning || operators.some(({ node }) => node.kind.startsWith('take'))) {
      this.#pause = aligning ? SHORTEST_PAUSE : Math.min(1.2 * this.#pause, LONGEST_PAUSE);
      this.#timer = setTimeout(() => this.#post(), this.#pause);
    }
  }

  #align(notes: readonly Note[]): void {
    const lowest = new Map<string, number>();
    for (const { alignment } of notes) {
      if (!alignment) continue;
      const [group, member, watermark] = alignment;
      const moved = this.#alignment.report(group, member, Number(watermark));
      if (moved !== undefined) lowest.set(group, moved);
    }
    for (const [group, watermark] of lowest) this.#deployment.align(group, watermark);
  }

  #post(): void {
    clearTimeout(this.#timer);
    if ((this.#changed = this.#posting)) return;
    this.#posting = true;
    this.#link.send(Kind.BOARD, JSON.stringify(this.#note));
  }
}

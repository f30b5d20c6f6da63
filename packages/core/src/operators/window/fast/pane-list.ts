import type { Round, Turn } from './schedule.ts';

/** One key's accumulator for one window. A key's panes form a list, the newest first. */
export class Pane implements Turn {
  readonly round: Round;
  readonly slot: number;
  readonly order: number;
  accumulator: unknown;
  previous: Pane | undefined = undefined;
  next: Pane | undefined = undefined;

  constructor(round: Round, slot: number, order: number, accumulator: unknown) {
    this.round = round;
    this.slot = slot;
    this.order = order;
    this.accumulator = accumulator;
  }

  /** Links this pane between two neighbours. */
  link(previous: Pane | undefined, next: Pane | undefined): void {
    this.previous = previous;
    this.next = next;
    if (previous !== undefined) previous.next = this;
    if (next !== undefined) next.previous = this;
  }

  unlink(): void {
    if (this.previous !== undefined) this.previous.next = this.next;
    if (this.next !== undefined) this.next.previous = this.previous;
    // Once in the old generation, a dead pane would drag each newer one there after it.
    this.previous = this.next = undefined;
  }
}

const FEW = 4;

/** Built only for the rounds whose keys have many open windows. `seen` counts the turns it covers. */
const indexes = new WeakMap<Round, { bySlot: Map<number, Pane>; seen: number }>();

/** The pane for a round in the list that starts at `head`. */
export function findPane(head: Pane | undefined, round: Round): Pane | undefined {
  let pane = head;
  for (let steps = 0; steps < FEW; steps++, pane = pane.next) {
    if (pane === undefined || pane.round === round) return pane;
  }
  let index = indexes.get(round);
  if (index === undefined) indexes.set(round, (index = { bySlot: new Map(), seen: 0 }));
  while (index.seen < round.turns.length) {
    const turn = round.turns[index.seen++];
    if (turn instanceof Pane) index.bySlot.set(turn.slot, turn);
  }
  return index.bySlot.get(head!.slot);
}

export function* panesFrom(head: Pane): Generator<Pane> {
  for (let pane: Pane | undefined = head; pane; pane = pane.next) yield pane;
}

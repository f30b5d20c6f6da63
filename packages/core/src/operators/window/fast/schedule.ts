import { TimeQueue } from '../../../time/time-queue.ts';
import { timeWindow, type TimeWindow } from '../assigners.ts';

/** A key's turn when a window fires. */
export interface Turn {
  readonly round: Round;
  /** The key's slot. */
  readonly slot: number;
  /** Rises with each turn and is stored, so keys fire in the same order after a restore. */
  readonly order: number;
}

/** The firing of one window, for all keys. */
export interface Round {
  /** The window's end. */
  readonly time: number;
  readonly order: 0;
  readonly window: TimeWindow;
  readonly turns: Turn[];
}

/** The windows that are yet to fire. It stands in for one timer for each key and window. */
export class Schedule {
  /** The end of the first window, or `Infinity` if there is none. */
  next = Infinity;
  /** The `order` of the next turn. */
  order = 0;
  /** How many turns are still to be taken. It is reported as the number of timers. */
  size = 0;
  readonly #windowSize: number;
  readonly #onEarlier: () => void;
  readonly #rounds = new Map<number, Round>();
  readonly #queue = new TimeQueue<Round>();
  #recent: Round | undefined;

  /** `onEarlier` is called whenever a new window lowers `next`. */
  constructor(windowSize: number, onEarlier: () => void) {
    this.#windowSize = windowSize;
    this.#onEarlier = onEarlier;
  }

  /** The round of a window, made if need be. */
  roundAt(end: number): Round {
    if (this.#recent?.time === end) return this.#recent;
    return (this.#recent = this.#rounds.get(end) ?? this.#create(end));
  }

  add<T extends Turn>(turn: T): T {
    turn.round.turns.push(turn);
    this.size++;
    if (turn.order >= this.order) this.order = turn.order + 1;
    return turn;
  }

  /** Notes that a turn has been taken, or has become void. */
  retire(): void {
    this.size--;
  }

  /** Puts restored turns, which came by key group, back in their order. */
  sort(): void {
    for (const { turns } of this.#rounds.values()) turns.sort((a, b) => a.order - b.order);
  }

  /** Removes the first round, if its window ends by `time`. */
  takeDue(time: number): Round | undefined {
    const round = this.next <= time ? this.#queue.pop() : undefined;
    if (round === undefined) return undefined;
    this.#rounds.delete(round.time);
    this.#recent = undefined;
    this.next = this.#queue.peek()?.time ?? Infinity;
    return round;
  }

  #create(end: number): Round {
    const window = timeWindow(end - this.#windowSize, end);
    const round: Round = { time: end, order: 0, window, turns: [] };
    this.#rounds.set(end, round);
    this.#queue.push(round);
    if (end < this.next) {
      this.next = end;
      this.#onEarlier();
    }
    return round;
  }
}

import type { Emit } from '../../operators/operator.ts';
import type { Specialize } from '../../operators/specialize.ts';
import type { PlannedOperator } from '../plan.ts';

/** The kinds of step that emit one record for each that they take. */
const ONE_FOR_ONE = new Set([
  'map',
  'coMap',
  'watermarks',
  'scan',
  'reduce',
  'sum',
  'min',
  'max',
  'minBy',
  'maxBy',
]);

const countKernel =
  (tally: { count: number }, next: Emit): Emit =>
  (value, timestamp) => {
    tally.count++;
    next(value, timestamp);
  };

/** How many records an operator subtask has taken and emitted. Most follow from another count, and cost nothing. */
export class RecordCounts {
  /** Set by the task, which knows what feeds the operator. */
  taken: () => number = () => 0;
  readonly #outputs = new Map<string | undefined, () => number>();

  /** `produced` is a source's own count. */
  constructor({ node, incoming }: PlannedOperator, produced: () => number) {
    if (incoming.length === 0) this.#outputs.set(undefined, produced);
    else if (ONE_FOR_ONE.has(node.kind)) this.#outputs.set(undefined, () => this.taken());
  }

  /** The entry of an output, wrapped if its count follows from no other. */
  counting(tag: string | undefined, entry: Emit, specialize: Specialize): Emit {
    if (this.#outputs.has(tag)) return entry;
    const tally = { count: 0 };
    this.#outputs.set(tag, () => tally.count);
    return specialize(countKernel)(tally, entry);
  }

  emittedTo(tag: string | undefined): number {
    return this.#outputs.get(tag)?.() ?? 0;
  }

  get emitted(): number {
    return [...this.#outputs.values()].reduce((sum, count) => sum + count(), 0);
  }
}

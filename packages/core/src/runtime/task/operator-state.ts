import { decode } from '../../codec/codec.ts';
import { subtaskOfGroup } from '../../keys/key-groups.ts';
import type { OperatorHost } from '../../operators/operator.ts';
import { declarationCount } from '../../state/descriptors.ts';
import type { KeyGroupChunks } from '../../state/keyed-snapshot.ts';
import { KeyedStore } from '../../state/keyed-store.ts';
import { OperatorStore } from '../../state/operator-store.ts';
import type { SubtaskSnapshot, TimeSnapshot } from '../checkpoint/checkpoint.ts';

/** The stores of one operator subtask, and its share of a restored checkpoint. */
export class OperatorState {
  /** What the operator itself stored, in each earlier subtask. */
  readonly own: readonly unknown[];
  readonly finished: boolean;
  readonly time: TimeSnapshot | undefined;
  readonly #host: OperatorHost;
  #restored: readonly SubtaskSnapshot[];
  #keyed: KeyedStore | undefined;
  #unkeyed: OperatorStore | undefined;
  #declarations: number | undefined;

  constructor(host: OperatorHost, restored: readonly SubtaskSnapshot[], byKey: boolean) {
    this.#host = host;
    this.#restored = restored;
    this.own = restored.map(({ own }) => own && decode(own));
    const same = restored.length === host.parallelism ? restored[host.subtaskIndex] : undefined;
    this.finished =
      same?.finished ?? (restored.length > 0 && restored.every(({ finished }) => finished));
    this.time = same?.time ?? mergeTimes(restored, byKey);
  }

  get keyed(): KeyedStore {
    if (this.#keyed) return this.#keyed;
    const { keyGroups, parallelism, subtaskIndex } = this.#host;
    this.#keyed = new KeyedStore(this.#host);
    for (const { groups } of this.#restored) {
      for (const [group, chunk] of groups) {
        if (subtaskOfGroup(group, keyGroups, parallelism) === subtaskIndex)
          this.#keyed.restore(chunk);
      }
    }
    return this.#keyed;
  }

  get unkeyed(): OperatorStore {
    if (this.#unkeyed) return this.#unkeyed;
    this.#unkeyed = new OperatorStore(this.#host);
    const states = this.#restored.map((snapshot) => snapshot.states);
    this.#unkeyed.restore(states, this.#host.subtaskIndex, this.#host.parallelism);
    if (this.#declarations !== undefined) this.#unkeyed.opened(this.#declarations);
    return this.#unkeyed;
  }

  /** How many keys hold state or timers. */
  get keyCount(): number {
    return this.#keyed?.table.size ?? 0;
  }

  get timerCount(): number {
    return this.#keyed?.timerSets.reduce((sum, { size }) => sum + size, 0) ?? 0;
  }

  /** Loads what the operator has not yet asked for, checks it, and lets go of the checkpoint. */
  opened(): void {
    const keyed = this.#restored.some(({ groups }) => groups.size > 0) ? this.keyed : this.#keyed;
    const unkeyed = this.#restored.some(({ states }) => states.length > 0)
      ? this.unkeyed
      : this.#unkeyed;
    this.#restored = [];
    this.#declarations = declarationCount();
    keyed?.opened(this.#declarations);
    unkeyed?.opened(this.#declarations);
  }

  /** The stores as they are now. Keyed state is written in the background. */
  snapshot(): Pick<SubtaskSnapshot, 'states'> & {
    groups: KeyGroupChunks | Promise<KeyGroupChunks>;
  } {
    const states = this.#unkeyed?.snapshot() ?? [];
    const snapshot = this.#keyed?.snapshot();
    if (!snapshot) return { states, groups: new Map() };
    const written = new Promise<void>((resolve) => {
      this.#host.inBackground(() => snapshot.step() || (resolve(), false));
    });
    return { states, groups: written.then(() => snapshot.chunks()) };
  }
}

/**
 * The event time after a change of parallelism. Keyed subtasks all hear the same watermarks, and the
 * highest keeps fired windows closed. Other subtasks may now get any records, so they take the lowest.
 */
function mergeTimes(
  restored: readonly SubtaskSnapshot[],
  byKey: boolean,
): TimeSnapshot | undefined {
  if (restored.length === 0) return undefined;
  const input = (byKey ? Math.max : Math.min)(...restored.map(({ time }) => time.input));
  return { input, output: Math.min(...restored.map(({ time }) => time.output)), idle: false };
}

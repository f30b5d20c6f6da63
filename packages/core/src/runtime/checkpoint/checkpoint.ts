/** What a checkpoint holds. These shapes are part of the stored format. */
import type { KeyGroupChunks } from '../../state/keyed-snapshot.ts';
import type { StoredState } from '../../state/operator-store.ts';
import type { CombinerState } from '../../time/watermark-combiners.ts';

/** How far event time had come in one operator subtask. */
export interface TimeSnapshot {
  readonly input: number;
  readonly output: number;
  readonly idle: boolean;
  /** Of each input, if there are two. */
  readonly inputs?: CombinerState | undefined;
  /** Of each input's channels, if the operator heads a chain. */
  readonly channels?: readonly CombinerState[] | undefined;
}

export interface SubtaskSnapshot {
  readonly finished: boolean;
  readonly time: TimeSnapshot;
  /** What the operator itself encoded: source positions, prepared commits and the like. */
  readonly own: Uint8Array | undefined;
  /** Operator state and broadcast state. */
  readonly states: readonly StoredState[];
  /** Keyed state and timers. */
  readonly groups: KeyGroupChunks;
}

export interface OperatorSnapshot {
  readonly id: string;
  readonly kind: string;
  readonly name: string;
  readonly stateful: boolean;
  /** The ids of the sources that fed it. */
  readonly sources: readonly string[];
  readonly subtasks: readonly SubtaskSnapshot[];
}

export interface Checkpoint {
  /** Rises with each checkpoint of a job, across restarts. */
  readonly id: number;
  /** When it began, by the job's clock. */
  readonly time: number;
  /** Identifies the savepoint that the job was started from, if any. */
  readonly origin: string | undefined;
  /** The `dropState` of the job that took it. What it holds under these names is newer than the drop. */
  readonly dropped: readonly string[];
  readonly keyGroups: number;
  readonly operators: readonly OperatorSnapshot[];
}

/** What a running job puts into a checkpoint. The archive adds the rest. */
export type CheckpointContents = Omit<Checkpoint, 'origin' | 'dropped'>;

/** The bytes of state in a snapshot. */
export function sizeOf({ own, states, groups }: SubtaskSnapshot): number {
  const parts = [own, ...states.map(({ bytes }) => bytes), ...groups.values()];
  return parts.reduce((sum, part) => sum + (part?.length ?? 0), 0);
}

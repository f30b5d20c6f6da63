/** Stages stand between a broadcast operator's two inputs and its function, and decide what it sees when. */
import { mistake } from '../../errors/error.ts';
import { keyGroupOf, subtaskOfGroup } from '../../keys/key-groups.ts';
import type { KeySelector } from '../../keys/key.ts';
import type { OperatorHost, Receiver } from '../operator.ts';

export const MAIN = 0;
export const BROADCAST = 1;

export type InputPair = readonly [main: Receiver, broadcast: Receiver];

/** A record that is held back. Part of the stored format. */
export interface HeldRecord {
  readonly input: typeof MAIN | typeof BROADCAST;
  readonly value: unknown;
  readonly timestamp: number | undefined;
}

/** What a stage stores. Part of the stored format. */
export interface StageState<Held = HeldRecord> {
  /** The option that the stage stands for. */
  readonly option: string;
  readonly held: readonly Held[];
}

export interface Stage {
  readonly inputs: InputPair;
  start?(): void;
  snapshot(): StageState<unknown>;
}

export interface StageSettings {
  readonly keyOf: KeySelector<never> | undefined;
  readonly maxHeld: number;
  /** Whether the broadcast input has a say in event time. */
  readonly broadcastHasTime: boolean;
}

/** From how many held records on the input that is ahead is asked to wait. */
export function pauseThreshold({ maxHeld }: StageSettings): number {
  return Math.min(10_000, Math.ceil(maxHeld / 2));
}

export function tooManyHeld({ maxHeld }: StageSettings, waitingFor: string): Error {
  return mistake(
    'TOO_MANY_HELD',
    `${maxHeld} records are held back, waiting for ${waitingFor}. An input cannot be slowed down during a checkpoint, or if that would hold up the other too, as when both come from one source. See why the other input is behind, or raise the maxHeld option of connect.`,
  );
}

/**
 * The held records that fall to this subtask after a change of parallelism. Main records follow
 * their key. Broadcast records come from the subtask whose copy of the state this one got.
 */
export function redistribute(
  host: OperatorHost,
  { keyOf }: StageSettings,
  subtasks: readonly (readonly HeldRecord[])[],
): HeldRecord[] {
  const { keyGroups, parallelism, subtaskIndex } = host;
  const ownerOf = (value: unknown, from: number) =>
    keyOf
      ? subtaskOfGroup(keyGroupOf(keyOf(value as never), keyGroups), keyGroups, parallelism)
      : from % parallelism;
  return subtasks.flatMap((held, from) =>
    held.filter(({ input, value }) =>
      input === MAIN
        ? ownerOf(value, from) === subtaskIndex
        : from === subtaskIndex % subtasks.length,
    ),
  );
}

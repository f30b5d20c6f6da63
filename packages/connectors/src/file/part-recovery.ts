import { join } from 'node:path';
import type { SinkContext } from 'tidemark';
import { fatal } from './files.ts';
import type { Entry, Part, PartDirectory } from './part-directory.ts';

/** A writer's state. Part of the stored format. */
export interface WriterState {
  readonly version: 1;
  /**
   * The first sequence number that the checkpoint does not cover, by subtask. Subtasks that are
   * gone stay listed, so that their names are not used again if the parallelism returns.
   */
  readonly next: ReadonlyMap<number, number>;
  /** The file that was still being written, and its durable length. */
  readonly open: Part | undefined;
}

/** What one writer has to do about earlier runs. */
export interface Recovery {
  /** As in the state, for the subtasks that this writer answers for. */
  readonly next: Map<number, number>;
  /** Files that were open at the checkpoint, to be cut back to it and published. */
  readonly unfinished: readonly Part[];
  /** Hidden files that the checkpoint does not cover. */
  readonly leftovers: readonly string[];
}

/**
 * Compares the directory with the checkpoint, and changes nothing. Every writer checks all the
 * files, so that none discards what a newer checkpoint needs while another refuses the restore.
 */
export async function planRecovery(
  directory: PartDirectory,
  ctx: SinkContext<WriterState>,
): Promise<Recovery> {
  const states = ctx.allRestoredState;
  if (states.some((state) => state?.version !== 1)) {
    throw fatal(
      'UNKNOWN_SINK_STATE',
      `The state restored for ${directory.path} is from another kind of sink or a newer Tidemark. Upgrade, or give this sink a uid of its own.`,
    );
  }
  const entries = await directory.open();
  const published = entries.filter(({ hidden }) => !hidden);
  const next = new Map(states.flatMap((state) => [...state.next]));
  const uncovered = ({ subtask, sequence }: Entry) => sequence >= (next.get(subtask) ?? 0);

  for (const entry of published) {
    if (!uncovered(entry)) continue;
    if (states.length > 0) throw alreadyPublished(directory, entry.name);
    next.set(entry.subtask, entry.sequence + 1);
  }
  if (states.length === 0 && published.length > 0) {
    const message = `${directory.path} already holds output, such as ${published[0]!.name}. It is kept, and this run adds to it.`;
    ctx.warn('OUTPUT_EXISTS', message);
  }

  const unfinished: Part[] = [];
  for (const state of states) {
    const { open } = state;
    const waits = open && (await awaitsPublishing(directory, open));
    if (waits && ctx.restoredState.some((own) => own.open?.name === open.name))
      unfinished.push(open);
  }
  const owns = (subtask: number) => subtask % ctx.parallelism === ctx.subtaskIndex;
  return {
    next: new Map([...next].filter(([subtask]) => owns(subtask))),
    unfinished,
    leftovers: entries
      .filter((entry) => entry.hidden && owns(entry.subtask) && uncovered(entry))
      .map(({ name }) => name),
  };
}

/** False if an earlier restore from the same checkpoint has published the part. */
async function awaitsPublishing(directory: PartDirectory, part: Part): Promise<boolean> {
  const { hidden, published } = await directory.sizes(part.name);
  if (hidden !== undefined && hidden >= part.bytes) return true;
  if (published === undefined) throw directory.damaged(part, hidden);
  if (published !== part.bytes) throw alreadyPublished(directory, part.name);
  return false;
}

function alreadyPublished(directory: PartDirectory, name: string): Error {
  return fatal(
    'OUTPUT_AHEAD_OF_CHECKPOINT',
    `${join(directory.path, name)} was published after the checkpoint that is being restored, so its records would be written twice. Resume from the latest checkpoint, or write to a new directory under a new uid and name the old one in dropState.`,
  );
}

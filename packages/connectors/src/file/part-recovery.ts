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
  /**
   * Another writer's files are ahead of the checkpoint. Either it has started first, or it is about
   * to refuse the restore, so nothing is to be changed until the job is seen to run.
   */
  readonly doubtful: boolean;
}

/**
 * Compares the directory with the checkpoint, and changes nothing. Every writer checks all the
 * files, so that none discards what a newer checkpoint needs while another refuses the restore.
 * Subtasks need not open together: the others may have recovered already, and be writing.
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
  const owns = (subtask: number) => subtask % ctx.parallelism === ctx.subtaskIndex;
  const published = entries.filter(({ hidden }) => !hidden);
  const next = new Map(states.flatMap((state) => [...state.next]));
  const uncovered = ({ subtask, sequence }: Entry) => sequence >= (next.get(subtask) ?? 0);

  const ahead = states.length > 0 ? published.filter(uncovered) : [];
  // With checkpoints, no writer publishes a new file before all have opened.
  const proof = ahead.find(({ subtask }) => ctx.checkpointing || owns(subtask));
  if (proof) throw alreadyPublished(directory, proof.name);

  const earlier = states.length > 0 ? [] : published.filter(({ subtask }) => owns(subtask));
  for (const entry of earlier) if (uncovered(entry)) next.set(entry.subtask, entry.sequence + 1);
  if (earlier.length > 0) {
    const message = `${directory.path} already holds output, such as ${earlier[0]!.name}. It is kept, and this run adds to it.`;
    ctx.warn('OUTPUT_EXISTS', message);
  }

  const unfinished: Part[] = [];
  let doubtful = ahead.length > 0;
  for (const { open } of states) {
    if (!open) continue;
    const { hidden, published: size } = await directory.sizes(open.name);
    const own = ctx.restoredState.some((state) => state.open?.name === open.name);
    if (hidden !== undefined && hidden >= open.bytes) {
      if (own) unfinished.push(open);
    } else if (size === undefined) {
      if (own || ctx.checkpointing) throw directory.damaged(open, hidden);
      doubtful = true;
    } else if (size !== open.bytes) throw alreadyPublished(directory, open.name);
  }
  return {
    next: new Map([...next].filter(([subtask]) => owns(subtask))),
    unfinished,
    doubtful,
    leftovers: entries
      .filter((entry) => entry.hidden && owns(entry.subtask) && uncovered(entry))
      .map(({ name }) => name),
  };
}

function alreadyPublished(directory: PartDirectory, name: string): Error {
  return fatal(
    'OUTPUT_AHEAD_OF_CHECKPOINT',
    `${join(directory.path, name)} was published after the checkpoint that is being restored, so its records would be written twice. Resume from the latest checkpoint, or write to a new directory under a new uid and name the old one in dropState.`,
  );
}

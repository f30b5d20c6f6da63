/** `tidemark inspect`: the checkpoints of a directory, and what one of them holds. */
import { TidemarkError } from 'tidemark';
import { decodeCheckpoint, mistake, preview, type Checkpoint } from '#engine';
import { EXIT } from '../exit.ts';
import { explain } from '../terminal/explain.ts';
import { say } from '../terminal/messages.ts';
import { counted, formatTime, printLines, table } from '../terminal/text.ts';
import { describeKeys } from './keyed-state.ts';
import { describeOperatorState, titleOf } from './operator-state.ts';
import { readCheckpoint, type Listed } from './read.ts';

export interface InspectFlags {
  readonly checkpoint?: number;
  readonly operator?: string;
  readonly key?: string;
  readonly limit: number;
}

/** Returns the exit code. */
export async function inspect(target: string, flags: InspectFlags): Promise<number> {
  try {
    const { listed, path, bytes } = await readCheckpoint(target, flags.checkpoint);
    // Before decoding, so that the others are on show if this one is damaged.
    if (listed.length > 0 && flags.key === undefined) printLines([...listing(listed), '']);
    const checkpoint = await decodeCheckpoint(bytes, path);
    const { id, time, keyGroups } = checkpoint;
    printLines([
      `Checkpoint ${id} (${path}), begun ${formatTime(time)}, ${counted(keyGroups, 'key group')}`,
      ...contents(checkpoint, flags),
    ]);
    return EXIT.ok;
  } catch (error) {
    say(explain(error));
    const code = error instanceof TidemarkError ? error.code : undefined;
    return code === 'CHECKPOINT_NOT_FOUND' || code === 'INVALID_OPTION'
      ? EXIT.mistake
      : EXIT.failed;
  }
}

function listing(listed: readonly Listed[]): string[] {
  const rows = listed.map(({ id, written, bytes }) => [
    `${id}`,
    written.toISOString(),
    counted(bytes, 'byte'),
  ]);
  return table([['Checkpoint', 'Written', 'Size'], ...rows]);
}

function contents({ operators }: Checkpoint, { operator, key, limit }: InspectFlags): string[] {
  const chosen = operators.filter(({ id, name, stateful }) =>
    operator === undefined ? stateful : id === operator || name === operator,
  );
  if (operator !== undefined && chosen.length === 0) {
    const known = [...new Set(operators.map(({ name }) => name))].join(', ');
    throw mistake(
      'INVALID_OPTION',
      `There is no operator ${preview(operator)}. There are: ${known}.`,
    );
  }
  const lines = chosen.flatMap((each) => {
    const keyed = describeKeys(each, key, limit);
    if (key !== undefined && keyed.length === 0) return [];
    const unkeyed = key === undefined ? describeOperatorState(each, limit) : [];
    return ['', titleOf(each), ...[...unkeyed, ...keyed].map((line) => `  ${line}`)];
  });
  if (key === undefined || lines.length > 0) return lines;
  return ['', `Key ${preview(key)} has no state or timers.`];
}

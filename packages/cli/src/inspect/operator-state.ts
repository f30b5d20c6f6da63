/** What an operator stores apart from its keys. docs/checkpoint-format.md gives the shapes. */
import { isDeepStrictEqual } from 'node:util';
import { decode, sizeOf, type OperatorSnapshot, type SubtaskSnapshot } from '#engine';
import { counted, formatTime } from '../terminal/text.ts';
import { more, show } from './show.ts';

interface Lane {
  readonly position: unknown;
  readonly watermark: number;
  readonly idle: boolean;
}

interface SourceState {
  readonly main: Lane | undefined;
  readonly splits: readonly (Lane & { readonly id: string })[];
}

export function titleOf({ id, name, kind, subtasks }: OperatorSnapshot): string {
  const bytes = subtasks.reduce((sum, subtask) => sum + sizeOf(subtask), 0);
  const watermark = Math.min(...subtasks.map(({ time }) => time.output));
  const facts = [
    counted(subtasks.length, 'subtask'),
    counted(bytes, 'byte'),
    subtasks.every(({ finished }) => finished) ? 'finished' : `watermark ${formatTime(watermark)}`,
  ];
  return `${name} (${name === kind ? '' : `${kind}, `}uid ${id}): ${facts.join(', ')}`;
}

/** Source positions, prepared commits, and operator and broadcast state. */
export function describeOperatorState(operator: OperatorSnapshot, limit: number): string[] {
  const { kind, subtasks } = operator;
  const statesOf = ({ states }: SubtaskSnapshot, sort: 'broadcast' | 'operator') =>
    states
      .filter(({ distribution }) => (distribution === 'broadcast') === (sort === 'broadcast'))
      .map(({ schema, bytes }) => `${sort} state ${schema.name} = ${show(decode(bytes), limit)}`);
  const own = bySubtask(
    subtasks.map((each) => [...describeOwn(kind, each, limit), ...statesOf(each, 'operator')]),
  );
  // Every subtask has the same broadcast state.
  return [...subtasks.slice(0, 1).flatMap((first) => statesOf(first, 'broadcast')), ...own];
}

/** Says whose each line is, and says only once what all have in common. */
function bySubtask(all: readonly string[][]): string[] {
  const [first = []] = all;
  if (all.length === 1) return first;
  if (all.every((lines) => isDeepStrictEqual(lines, first)))
    return first.map((line) => `each subtask: ${line}`);
  return all.flatMap((lines, index) => lines.map((line) => `subtask ${index}: ${line}`));
}

function describeOwn(kind: string, { own }: SubtaskSnapshot, limit: number): string[] {
  if (!own) return [];
  const value = decode(own);
  // It differs between subtasks, and says nothing that their windows do not.
  if (kind === 'window') delete (value as { openUntil?: number }).openUntil;
  if (kind !== 'source') return [`holds ${show(value, limit)}`];
  const { main, splits } = value as SourceState;
  const describeSplit = (split: SourceState['splits'][number]) =>
    `split ${show(split.id)}: position ${show(split.position, limit)}, watermark ${formatTime(split.watermark)}${split.idle ? ', idle' : ''}`;
  return [
    ...(main?.position === undefined ? [] : [`position ${show(main.position, limit)}`]),
    ...splits.slice(0, limit).map(describeSplit),
    ...more(splits.length, limit, 'splits'),
  ];
}

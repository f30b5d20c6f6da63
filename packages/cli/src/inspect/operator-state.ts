/** What an operator stores apart from its keys. docs/checkpoint-format.md gives the shapes. */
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
  return subtasks.flatMap((subtask, index) => {
    // Every subtask has the same broadcast state.
    const states = subtask.states.filter(
      (each) => index === 0 || each.distribution !== 'broadcast',
    );
    const lines = [
      ...describeOwn(kind, subtask, limit),
      ...states.map(
        ({ schema, distribution, bytes }) =>
          `${distribution === 'broadcast' ? 'broadcast' : 'operator'} state ${schema.name} = ${show(decode(bytes), limit)}`,
      ),
    ];
    return subtasks.length === 1 ? lines : lines.map((line) => `subtask ${index}: ${line}`);
  });
}

function describeOwn(kind: string, { own }: SubtaskSnapshot, limit: number): string[] {
  if (!own) return [];
  const value = decode(own);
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

import type { Key } from 'tidemark';
import { readChunk, type OperatorSnapshot } from '#engine';
import { counted, formatTime } from '../terminal/text.ts';
import { more, show } from './show.ts';

const TIMERS = new Map([
  ['$event-timers', 'event-time timer'],
  ['$processing-timers', 'processing-time timer'],
]);
/** A timer is stored as its time, a number that orders ties, and its namespace. */
const TIMER_FIELDS = 3;

/** The state and timers of an operator's first `limit` keys, or of those that `wanted` spells. */
export function describeKeys(
  operator: OperatorSnapshot,
  wanted: string | undefined,
  limit: number,
): string[] {
  const matches = wanted === undefined ? undefined : matcher(wanted);
  const lines: string[] = [];
  let keys = 0;
  let timers = 0;
  for (const chunk of operator.subtasks.flatMap(({ groups }) => [...groups.values()])) {
    let current: Key | undefined;
    let shown = false;
    readChunk(chunk, (key, { name }, cell) => {
      if (!Object.is(key, current)) {
        current = key;
        shown = matches ? matches(key) : keys < limit;
        keys++;
        if (shown) lines.push(`key ${show(key)}`);
      }
      const timer = TIMERS.get(name);
      if (timer) timers += (cell as unknown[]).length / TIMER_FIELDS;
      if (!shown) return;
      if (!timer) lines.push(`  ${name} = ${show(cell, limit)}`);
      else
        for (const line of describeTimers(timer, cell as unknown[], limit)) lines.push(`  ${line}`);
    });
  }
  if (matches || keys === 0) return lines;
  return [
    `${counted(keys, 'key')}${timers > 0 ? `, ${counted(timers, 'timer')}` : ''}`,
    ...lines,
    ...more(keys, limit, 'keys'),
  ];
}

function describeTimers(kind: string, cell: readonly unknown[], limit: number): string[] {
  const timers = Array.from({ length: cell.length / TIMER_FIELDS }, (_, at) => ({
    time: cell[at * TIMER_FIELDS] as number,
    namespace: cell[at * TIMER_FIELDS + 2],
  })).sort((a, b) => a.time - b.time);
  const lines = timers.slice(0, limit).map(({ time, namespace }) => {
    const owner = namespace === undefined ? '' : ` for ${show(namespace, limit)}`;
    return `${kind} at ${formatTime(time)}${owner}`;
  });
  return [...lines, ...more(timers.length, limit, 'timers')];
}

/** A command line has no types, so `7` stands for the number, the bigint and the string alike. */
function matcher(wanted: string): (key: Key) => boolean {
  const parts = partsOf(wanted);
  return (key) =>
    typeof key === 'object'
      ? key.length === parts?.length && key.every((part, at) => String(part) === parts[at])
      : String(key) === wanted;
}

function partsOf(text: string): string[] | undefined {
  try {
    const parsed: unknown = JSON.parse(text);
    return Array.isArray(parsed) ? parsed.map(String) : undefined;
  } catch {
    return undefined;
  }
}

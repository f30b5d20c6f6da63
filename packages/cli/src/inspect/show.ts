import { inspect } from 'node:util';

/** A stored value on one line, with at most `limit` items of each collection. */
export function show(value: unknown, limit = Infinity): string {
  return inspect(value, { depth: 8, breakLength: Infinity, compact: true, maxArrayLength: limit });
}

/** The line that stands for what `--limit` left out, if anything. */
export function more(total: number, limit: number, what: string): string[] {
  return total > limit ? [`... and ${total - limit} more ${what}; raise --limit to see them`] : [];
}

import { inspect } from 'node:util';

const LIMIT = 200;

/** A short, single-line view of any value, for messages. Control characters are escaped. */
export function preview(value: unknown): string {
  const text = inspect(value, {
    depth: 2,
    breakLength: Infinity,
    compact: true,
    maxArrayLength: 8,
    maxStringLength: 80,
  }).replaceAll(/\s*\n\s*/g, ' ');
  return text.length > LIMIT ? `${text.slice(0, LIMIT)}…` : text;
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message || thrown.name : preview(thrown);
}

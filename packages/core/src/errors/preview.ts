import { inspect } from 'node:util';

const LIMIT = 200;

/** A short, single-line view of any value, for messages. Control characters are escaped. */
export function preview(value: unknown): string {
  const text = show(value).replaceAll(/\s*\n\s*/g, ' ');
  return text.length > LIMIT ? `${text.slice(0, LIMIT)}…` : text;
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  // Node reports a refused connection to a host with several addresses so, with no message.
  if (thrown instanceof AggregateError && !thrown.message && thrown.errors.length > 0)
    return thrown.errors.slice(0, 3).map(messageOf).join('; ');
  return thrown instanceof Error ? thrown.message || thrown.name : preview(thrown);
}

function show(value: unknown): string {
  try {
    return inspect(value, {
      depth: 2,
      breakLength: Infinity,
      compact: true,
      maxArrayLength: 8,
      maxStringLength: 80,
    });
  } catch {
    // A value can bring its own way of being shown, and that must not hide the error at hand.
    return '[a value that cannot be shown]';
  }
}

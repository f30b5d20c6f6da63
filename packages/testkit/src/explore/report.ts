/** Judges a run's output, and puts a failure into words. */
import { isDeepStrictEqual } from 'node:util';
import { TidemarkError } from 'tidemark';
import { messageOf } from '#engine';
import { describeEntry, type Entries } from './inputs.ts';

/** The error that `explore` rejects with. Its code is `COUNTEREXAMPLE`, and its cause what went wrong. */
export interface Counterexample extends TidemarkError {
  /** Pass it as `seed` to get the same failure again. */
  readonly seed: number;
  /** The smallest inputs found that fail. */
  readonly inputs: Readonly<Record<string, readonly unknown[]>>;
  /** What happened in the failing run, one line each. */
  readonly timeline: readonly string[];
}

const MOST_LINES = 60;
const MOST_RECORDS = 8;

/** Throws unless both hold the same records, in any order. */
export function requireSameRecords(actual: readonly unknown[], plain: readonly unknown[]): void {
  const missing = [...plain];
  const extra = actual.filter((record) => {
    const index = missing.findIndex((other) => isDeepStrictEqual(record, other));
    if (index >= 0) missing.splice(index, 1);
    return index < 0;
  });
  if (missing.length + extra.length === 0) return;
  throw new Error(
    `The output differs from that of the plain run, which takes the inputs one after another.${list('Missing', missing)}${list('Extra', extra)}`,
  );
}

function list(title: string, records: readonly unknown[]): string {
  if (records.length === 0) return '';
  const more = records.length > MOST_RECORDS ? ` and ${records.length - MOST_RECORDS} more` : '';
  return `\n${title}: ${records.slice(0, MOST_RECORDS).map(describeEntry).join(', ')}${more}`;
}

export function counterexample(
  cause: unknown,
  found: { seed: number; inputs: Entries; timeline: readonly string[] },
): Counterexample {
  const { seed, timeline } = found;
  const cut = timeline.length - MOST_LINES;
  const lines = cut > 1 ? timeline.toSpliced(MOST_LINES / 2, cut, `(${cut} more lines)`) : timeline;
  const message = [
    `explore found a run that fails. ${messageOf(cause)}`,
    lines.map((line) => `  ${line}`).join('\n'),
    `To replay it, pass seed: ${seed}.`,
  ].join('\n\n');
  const error = new TidemarkError('COUNTEREXAMPLE', message, { cause, retryable: false });
  // Not enumerable, or test runners would print all of it a second time.
  for (const [name, value] of Object.entries(found)) Object.defineProperty(error, name, { value });
  return error as Counterexample;
}

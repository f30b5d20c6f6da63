/** Readers of flags' values. Commander puts the flag and the value before what they throw. */
import { InvalidArgumentError } from 'commander';
import { toMillis, type Duration } from 'tidemark';

export function wholeNumber(min: number, max = Infinity): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const range = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`It must be a whole number ${range}.`);
  };
}

/** In milliseconds. */
export function duration(text: string): number {
  try {
    return toMillis(/^\d+$/.test(text) ? Number(text) : (text as Duration), 'It', 'positive');
  } catch {
    throw new InvalidArgumentError('It must be a duration above zero, such as 500ms, 10s or 5m.');
  }
}

/** Refuses what an unset shell variable leaves: nothing, or the next flag. */
export function name(text: string): string {
  if (text !== '' && !text.startsWith('--')) return text;
  throw new InvalidArgumentError('Its value is missing.');
}

/** For a flag that may be repeated. */
export function names(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, name(text)];
}

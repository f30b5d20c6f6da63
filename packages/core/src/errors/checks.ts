import { mistake, type TidemarkError } from './error.ts';
import { preview } from './preview.ts';

/** The error for an argument or option that is not what it must be. */
export function invalid(what: string, expected: string, actual: unknown): TidemarkError {
  return mistake('INVALID_OPTION', `${what} must be ${expected}, but is ${preview(actual)}.`);
}

export function requireFunction<F>(value: F, what: string): F {
  if (typeof value !== 'function') throw invalid(what, 'a function', value);
  return value;
}

export function requireName(value: string, what: string): string {
  if (typeof value !== 'string' || value === '') throw invalid(what, 'a non-empty string', value);
  return value;
}

export function requireInteger(value: number, what: string, min: number, max = Infinity): number {
  if (!Number.isInteger(value) || value < min || value > max) {
    const range = max === Infinity ? `of at least ${min}` : `from ${min} to ${max}`;
    throw invalid(what, `a whole number ${range}`, value);
  }
  return value;
}

export function requireOneOf<const V>(value: V, what: string, allowed: readonly V[]): V {
  if (!allowed.includes(value)) throw invalid(what, allowed.map(preview).join(' or '), value);
  return value;
}

/** Refuses options that are not known, since a misspelt one would otherwise do nothing. */
export function requireOptions<O extends object>(
  options: O,
  owner: string,
  known: readonly (keyof O & string)[],
): O {
  if (typeof options !== 'object' || options === null) {
    throw invalid(`The options of ${owner}`, 'an object', options);
  }
  const unknown = Object.keys(options).find((name) => !(known as readonly string[]).includes(name));
  if (unknown !== undefined) {
    throw mistake(
      'INVALID_OPTION',
      `${owner} has no option ${preview(unknown)}. Its options are ${known.join(', ')}.`,
    );
  }
  return options;
}

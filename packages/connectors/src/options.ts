import { inspect } from 'node:util';
import { TidemarkError, toMillis, type Duration } from 'tidemark';
import type { Format } from './formats/format.ts';

// Node fires a longer timeout at once.
const LONGEST_DELAY = 24 * 86_400_000;

export const show = (value: unknown) =>
  inspect(value, { breakLength: Infinity, maxStringLength: 80 });

/** Reads a connector's options. Each method returns a checked value or throws `INVALID_OPTION`. */
export class OptionReader<O extends object> {
  readonly #owner: string;
  readonly #values: O;

  /** `known` lists every option, since a misspelt one would otherwise do nothing. */
  constructor(owner: string, values: O, known: readonly (keyof O & string)[]) {
    this.#owner = owner;
    this.#values = values;
    if (typeof values !== 'object' || values === null) {
      refuse(`${owner} takes an object of options, but was given ${show(values)}.`);
    }
    const stranger = Object.keys(values).find((name) => !known.some((each) => each === name));
    if (stranger !== undefined) {
      refuse(`${owner} has no option ${show(stranger)}. Its options are ${known.join(', ')}.`);
    }
  }

  /** Text that is not empty and can be encoded. */
  text(name: keyof O & string, fallback?: string): string {
    const valid = (value: unknown) => typeof value === 'string' && /^\P{Cs}+$/u.test(value);
    return this.#read(name, fallback, 'a non-empty string of whole characters', valid);
  }

  /** A whole number. `Infinity` passes only when it is `max`. */
  integer(name: keyof O & string, min: number, max: number, fallback?: number): number {
    const valid = (value: unknown) =>
      typeof value === 'number' && Math.floor(value) === value && value >= min && value <= max;
    return this.#read(name, fallback, `a whole number from ${min} to ${max}`, valid);
  }

  /** One of `choices`, by default the first. */
  choice<const V>(name: keyof O & string, choices: readonly V[]): V {
    const valid = (value: unknown) => choices.some((choice) => choice === value);
    return this.#read(name, choices[0], choices.map(show).join(' or '), valid);
  }

  /** A duration above zero that a timer can wait, in milliseconds. */
  delay(name: keyof O & string, fallback: Duration): number {
    const millis = (value: unknown) => toMillis(value as Duration, this.#label(name), 'positive');
    const valid = (value: unknown) => millis(value) <= LONGEST_DELAY;
    return millis(this.#read(name, fallback, "'24d' or less", valid));
  }

  format<T>(name: keyof O & string, fallback: Format<string>): Format<T> {
    const valid = (value: unknown) => {
      const { extension, createDecoder, createEncoder } = value as Record<string, unknown>;
      const methods = [createDecoder, createEncoder];
      return typeof extension === 'string' && methods.every((each) => typeof each === 'function');
    };
    return this.#read(name, fallback, 'a format, such as jsonLines()', valid) as Format<T>;
  }

  /** Any other kind of value. `expected` completes "must be …". */
  check<V>(
    name: keyof O & string,
    fallback: V,
    expected: string,
    valid: (value: unknown) => boolean,
  ): V {
    return this.#read(name, fallback, expected, valid);
  }

  #read<V>(
    name: keyof O & string,
    fallback: V | undefined,
    expected: string,
    valid: (value: unknown) => boolean,
  ): V {
    const value = this.#values[name] ?? fallback;
    if (!valid(value)) refuse(`${this.#label(name)} must be ${expected}, but is ${show(value)}.`);
    return value as V;
  }

  #label(name: string): string {
    return `The ${name} option of ${this.#owner}`;
  }
}

export function refuse(message: string): never {
  throw new TidemarkError('INVALID_OPTION', message, { retryable: false });
}

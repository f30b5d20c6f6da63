import { OptionReader } from '../options.ts';
import type { DecoderOptions, DecoderOutput, Format } from './format.ts';
import { LineDecoder } from './line-decoder.ts';
import { unwritable } from './unwritable.ts';

/** The options of {@link jsonLines}. */
export interface JsonLinesOptions {
  /** An integer that a number would change, such as 9007199254740993, is a bad record by default. */
  readonly largeIntegers?: 'reject' | 'round';
}

/**
 * One JSON value on each line; blank lines are passed over. `T` is not checked in reading. Writing
 * refuses what JSON would silently lose, such as NaN or a Map, and leaves out undefined fields.
 */
export function jsonLines<T = unknown>(options: JsonLinesOptions = {}): Format<T> {
  const reader = new OptionReader('jsonLines', options, ['largeIntegers']);
  const exact = reader.choice('largeIntegers', ['reject', 'round']) === 'reject';
  return {
    extension: '.jsonl',
    createDecoder: (settings) => new JsonLines(exact, settings),
    encodeMessage: (value) => encodeJson(value).slice(0, -1),
    createEncoder: () => ({ encode: encodeJson }),
  };
}

class JsonLines<T> extends LineDecoder<T> {
  readonly #exact: boolean;

  constructor(exact: boolean, options: DecoderOptions) {
    super('\n', options);
    this.#exact = exact;
  }

  protected deliver(line: string, out: DecoderOutput<T>): boolean {
    if (line.trim() === '') return true;
    let value: T;
    try {
      value = JSON.parse(line) as T;
    } catch (error) {
      const problem = `is not valid JSON (${(error as Error).message})`;
      return this.reject(out, { code: 'INVALID_JSON', problem, remedy: 'Correct the line' });
    }
    const rounded = this.#exact && hasSixteenDigits(line) ? roundedInteger(line) : undefined;
    if (rounded === undefined) return out.collect(value);
    return this.reject(out, {
      code: 'INEXACT_NUMBER',
      problem: `holds ${rounded.slice(0, 40)}, which would be read as ${Number(rounded)}`,
      remedy: "Put it in quotes, use jsonLines({ largeIntegers: 'round' })",
    });
  }
}

const isDigit = (code: number) => code >= 48 && code <= 57;

/** Shorter integers are always exact. Most lines are cleared by a look at every 16th character. */
function hasSixteenDigits(line: string): boolean {
  for (let last = 15; last < line.length;) {
    let at = last;
    while (isDigit(line.charCodeAt(at))) if (last - --at === 16) return true;
    last = at + 16;
  }
  return false;
}

/** The first integer in valid JSON that does not survive as a number. */
function roundedInteger(json: string): string | undefined {
  let quoted = false;
  for (const [token] of json.matchAll(/\\.|"|-?\d[\d.eE+-]*/g)) {
    if (token === '"') quoted = !quoted;
    else if (!quoted && /^-?\d{16,}$/.test(token) && String(Number(token)) !== token) return token;
  }
  return undefined;
}

function encodeJson(value: unknown): string {
  let json: string | undefined;
  try {
    json = JSON.stringify(value);
  } catch (error) {
    throw refuse((error as Error).message.split('\n')[0]!);
  }
  if (json === undefined) throw refuse(`JSON has no ${typeof value}`);
  // Whatever JSON loses turns into one of these, so other records skip the slow check.
  if (/null|\{\}/.test(json)) JSON.stringify(value, refuseLoss);
  return `${json}\n`;
}

function refuseLoss(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const lost = lostIn(this, key, value);
  if (lost === undefined) return value;
  throw refuse(`JSON has no ${lost}${key === '' ? '' : ` (at ${JSON.stringify(key)})`}`);
}

/** `value` is `holder[key]` after its `toJSON`. */
function lostIn(holder: Record<string, unknown>, key: string, value: unknown): string | undefined {
  if (value === null) return holder[key] instanceof Date ? 'invalid Date' : undefined;
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : String(value);
  if (typeof value === 'object') {
    const opaque = [Map, Set, RegExp, Error, Promise, ArrayBuffer].find(
      (is) => value instanceof is,
    );
    return Object.keys(value).length === 0 ? opaque?.name : undefined;
  }
  const omitted = value === undefined || typeof value === 'function' || typeof value === 'symbol';
  return omitted && Array.isArray(holder) ? typeof value : undefined;
}

function refuse(problem: string): Error {
  return unwritable('jsonLines()', problem, 'Map the value to a string, number, array or object');
}

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { refuse, type OptionReader } from '../options.ts';
import { encodingNamed, type Encoding } from '../text/encoding.ts';
import { Fault } from './fault.ts';

/** The options of every text format. Both concern reading: text is written as UTF-8, unchecked. */
export interface TextOptions<T> {
  /** Such as `'windows-1250'`, for input with no byte order mark. Default: told from the bytes. */
  readonly encoding?: string;
  /** A synchronous Standard Schema. Its output is the record, and what it refuses is a bad record. */
  readonly schema?: StandardSchemaV1<unknown, T>;
}

export interface TextSettings<T> {
  readonly encoding: Encoding | undefined;
  readonly check: (value: unknown) => T | Fault;
}

export const TEXT_OPTIONS = ['encoding', 'schema'] as const;

/** The check of a format with no schema. */
export const unchecked = (value: unknown): unknown => value;

const MOST_ISSUES = 3;

export function textSettings<T>(options: OptionReader<TextOptions<T>>): TextSettings<T> {
  const label = options.check<string | undefined>(
    'encoding',
    undefined,
    "the name of an encoding, such as 'utf-8', 'utf-16le' or 'windows-1252'",
    (value) => value === undefined || (typeof value === 'string' && !!encodingNamed(value)),
  );
  const schema = options.check<StandardSchemaV1<unknown, T> | undefined>(
    'schema',
    undefined,
    'a Standard Schema, such as one from zod, valibot or arktype',
    (value) =>
      value === undefined ||
      typeof (value as StandardSchemaV1)['~standard']?.validate === 'function',
  );
  return {
    encoding: label === undefined ? undefined : encodingNamed(label),
    check: schema ? (value) => validate(schema, value) : (unchecked as (value: unknown) => T),
  };
}

function validate<T>(schema: StandardSchemaV1<unknown, T>, value: unknown): T | Fault {
  const result = schema['~standard'].validate(value);
  if (result instanceof Promise) {
    result.catch(() => {});
    refuse("A format's schema must be synchronous. Make asynchronous checks in mapAsync.");
  }
  if (!result.issues) return result.value;
  const reasons = result.issues.slice(0, MOST_ISSUES).map(({ path = [], message }) => {
    const place = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step));
    return [place.join('.'), message].filter(Boolean).join(': ').slice(0, 200);
  });
  if (result.issues.length > MOST_ISSUES) reasons.push('and more');
  const problem = `does not match the schema (${reasons.join('; ')})`;
  return new Fault('INVALID_RECORD', problem, 'Correct the record');
}

/** Errors between threads. A structured clone would lose an error's name and fields, or refuse it. */
import { TidemarkError, type ErrorCode } from '../../errors/error.ts';
import { preview } from '../../errors/preview.ts';

export type PortableError =
  | { readonly thrown: unknown }
  | {
      readonly ours: boolean;
      readonly name: string;
      readonly message: string;
      readonly stack: string | undefined;
      readonly fields: Record<string, unknown>;
      readonly cause: PortableError | undefined;
    };

const DEEPEST_CAUSE = 8;
const STANDARD = { EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError };

export function packError(error: unknown, depth = 0): PortableError {
  if (!(error instanceof Error)) return { thrown: cloneOrPreview(error) };
  const { name, message, stack } = error;
  const own = Object.entries(error).filter(([field]) => field !== 'cause');
  const fields = Object.fromEntries(own.map(([field, value]) => [field, cloneOrPreview(value)]));
  const cause =
    'cause' in error && depth < DEEPEST_CAUSE ? packError(error.cause, depth + 1) : undefined;
  return { ours: error instanceof TidemarkError, name, message, stack, fields, cause };
}

/** An error of the user's own class comes back as an Error with that name and those fields. */
export function unpackError(packed: PortableError): unknown {
  if ('thrown' in packed) return packed.thrown;
  const { name, message, stack, fields } = packed;
  const options = packed.cause && { cause: unpackError(packed.cause) };
  const Class = Object.hasOwn(STANDARD, name) ? STANDARD[name as keyof typeof STANDARD] : Error;
  const error = packed.ours
    ? new TidemarkError(fields.code as ErrorCode, message, options)
    : new Class(message, options);
  return Object.assign(error, fields, { stack }, error.name !== name && { name });
}

function cloneOrPreview(value: unknown): unknown {
  try {
    return structuredClone(value);
  } catch {
    return preview(value);
  }
}

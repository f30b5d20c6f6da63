import { messageOf } from './preview.ts';

/** What went wrong, as a name that programs can rely on. docs/errors.md lists every code. */
export type ErrorCode = Uppercase<string>;

// A brand and not the prototype: a CommonJS project can load a second copy of this module.
const BRAND = Symbol.for('tidemark.error');

/** Every error that Tidemark raises. The message names the place, the cause and the remedy. */
export class TidemarkError extends Error {
  override readonly name = 'TidemarkError';
  readonly code: ErrorCode;
  /** The name of the operator that failed, when one did. */
  readonly operator: string | undefined;
  /** False when a restart would meet the same error, so that none is tried. */
  readonly retryable: boolean;

  constructor(
    code: ErrorCode,
    message: string,
    options: { cause?: unknown; operator?: string; retryable?: boolean } = {},
  ) {
    super(message, 'cause' in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.operator = options.operator;
    this.retryable = options.retryable ?? true;
    Object.defineProperty(this, BRAND, { value: true });
  }

  static override [Symbol.hasInstance](value: unknown): value is TidemarkError {
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

/** An error in the job's code or options, which no restart can cure. */
export function mistake(code: ErrorCode, message: string): TidemarkError {
  return new TidemarkError(code, message, { retryable: false });
}

/** An error that the engine did not foresee. */
export function internalError(what: string, cause: unknown): TidemarkError {
  return new TidemarkError('INTERNAL', `${what}: ${messageOf(cause)}`, { cause, retryable: false });
}

import type { ErrorCode } from 'tidemark';
import { mistake } from '#engine';

export const WAY_OUT = 'The option strict: false turns this check off.';

/** A fault that production would let pass. */
export function finding(code: ErrorCode, message: string): Error {
  return mistake(code, `${message} ${WAY_OUT}`);
}

import type { ErrorCode } from 'tidemark';
import type { Rejection } from './format.ts';

/** Why some text gives no value. It is returned and not thrown, since bad records may be many. */
export class Fault {
  readonly code: ErrorCode;
  readonly problem: string;
  readonly remedy: string;

  /** See {@link Rejection} for how the two texts are worded. */
  constructor(code: ErrorCode, problem: string, remedy: string) {
    this.code = code;
    this.problem = problem;
    this.remedy = remedy;
  }

  /** As the rejection of a record. A message has no place but its start. */
  of(record: string | undefined, { offset, line } = { offset: 0, line: 1 }): Rejection {
    const { code, problem, remedy } = this;
    return { code, problem, remedy, offset, line, ...(record !== undefined && { record }) };
  }
}

export const tooLarge = (limit: number, remedy = 'Raise maxRecordBytes'): Fault =>
  new Fault('RECORD_TOO_LARGE', `is longer than ${limit} bytes`, remedy);

export const undecodable = (encoding: string): Fault =>
  new Fault(
    'INVALID_ENCODING',
    `is not valid ${encoding}`,
    "Give the format its encoding, such as encoding: 'windows-1252', or convert the text to UTF-8",
  );

/** A piece of the input, short enough for a message. */
export const quote = (text: string): string =>
  JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

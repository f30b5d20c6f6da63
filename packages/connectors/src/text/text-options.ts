import { constants } from 'node:buffer';
import type { OptionReader } from '../options.ts';
import { utf8 } from './encoding.ts';
import type { Framing } from './framer.ts';

/** The options of every source that reads UTF-8 text. */
export interface TextOptions {
  /** What ends a record. Default: `'\n'`, which also takes `'\r\n'`. */
  readonly delimiter?: string;
  /** The size of the longest record, and so the bound on memory. Default: 16 MiB. */
  readonly maxRecordBytes?: number;
  /** For a record that is too long or not valid text: fail the job (default), or skip and count. */
  readonly onBadRecord?: 'fail' | 'skip';
}

export interface TextSettings extends Framing {
  readonly onBadRecord: 'fail' | 'skip';
}

export const TEXT_OPTIONS = ['delimiter', 'maxRecordBytes', 'onBadRecord'] as const;

export function textSettings(options: OptionReader<TextOptions>): TextSettings {
  const delimiter = options.text('delimiter', '\n');
  const longest = constants.MAX_STRING_LENGTH - Buffer.byteLength(delimiter);
  return {
    delimiter,
    maxRecordBytes: options.integer('maxRecordBytes', 1, longest, 16 * 1024 * 1024),
    onBadRecord: options.choice('onBadRecord', ['fail', 'skip']),
    encoding: utf8,
  };
}

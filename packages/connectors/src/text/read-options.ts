import { constants } from 'node:buffer';
import type { OptionReader } from '../options.ts';

/** The options of every source that decodes bytes. */
export interface ReadOptions {
  /** The size of the longest record, and so the bound on memory. Default: 16 MiB. */
  readonly maxRecordBytes?: number;
  /** For a record that is too long or cannot be read: fail the job (default), or skip and count. */
  readonly onBadRecord?: 'fail' | 'skip';
}

export type ReadSettings = Required<ReadOptions>;

export const READ_OPTIONS = ['maxRecordBytes', 'onBadRecord'] as const;

// A record is decoded together with its delimiter.
const LONGEST_RECORD = constants.MAX_STRING_LENGTH - 65_536;

export function readSettings(options: OptionReader<ReadOptions>): ReadSettings {
  return {
    maxRecordBytes: options.integer('maxRecordBytes', 1, LONGEST_RECORD, 16 * 1024 * 1024),
    onBadRecord: options.choice('onBadRecord', ['fail', 'skip']),
  };
}

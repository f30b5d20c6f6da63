import { constants } from 'node:buffer';
import type { BadRecordPolicy } from 'tidemark';
import type { OptionReader } from '../options.ts';

/** The options of every source that decodes bytes. */
export interface ReadOptions {
  /** The size of the longest record, and so the bound on memory. Default: 16 MiB. */
  readonly maxRecordBytes?: number;
  /** For a record that cannot be read: `'fail'` (default), `'skip'`, or the tag of a side output. */
  readonly onBadRecord?: BadRecordPolicy;
}

export type ReadSettings = Required<ReadOptions>;

export const READ_OPTIONS = ['maxRecordBytes', 'onBadRecord'] as const;

// A record is decoded together with its delimiter.
const LONGEST_RECORD = constants.MAX_STRING_LENGTH - 65_536;

const POLICIES = "'fail' or 'skip', or a tag made by outputTag";

const isPolicy = (value: unknown) =>
  typeof value === 'object'
    ? typeof (value as { name?: unknown }).name === 'string'
    : value === 'fail' || value === 'skip';

export function readSettings(options: OptionReader<ReadOptions>): ReadSettings {
  return {
    maxRecordBytes: options.integer('maxRecordBytes', 1, LONGEST_RECORD, 16 * 1024 * 1024),
    onBadRecord: options.check('onBadRecord', 'fail', POLICIES, isPolicy),
  };
}

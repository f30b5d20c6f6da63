import type { Duration } from 'tidemark';
import { gapPolicy, type GapOptions } from '../gaps.ts';
import { OptionReader, refuse } from '../options.ts';
import { READ_OPTIONS, readSettings, type ReadOptions } from '../text/read-options.ts';
import type { RedisFields } from './entries.ts';
import { isId } from './ids.ts';
import {
  connectionSettings,
  payloadOf,
  SHARED_OPTIONS,
  type PayloadOptions,
  type RedisOptions,
} from './options.ts';

/** The options of `redisSource`. */
export interface RedisSourceOptions<T = RedisFields>
  extends RedisOptions, PayloadOptions<T>, ReadOptions, GapOptions {
  /**
   * Where to begin when neither a checkpoint nor the group says: at the `'earliest'` entry
   * (default), after the `'latest'`, or after the one with this ID.
   */
  readonly startFrom?: 'earliest' | 'latest' | `${number}-${number}`;
  /** `'latest'` ends at the entry that was last when the job first started. Default: `'never'`. */
  readonly stopAt?: 'never' | 'latest';
  /** How many entries to fetch, and so to hold, at a time. Default: 1000. */
  readonly batchSize?: number;
  /** Reads as a member of this consumer group, which is created if need be. */
  readonly groupId?: string;
  /** The job's name in the group. Jobs that run at once need one each. Default: `'tidemark'`. */
  readonly consumer?: string;
  /**
   * Takes over what other consumers have left unacknowledged for this long. It must exceed their
   * checkpoint interval plus the time a checkpoint takes. Default: never.
   */
  readonly claimAfter?: Duration;
  /** Reading pauses while this many entries wait for a checkpoint. Default: 100,000. */
  readonly maxUncheckpointed?: number;
}

export type SourceSettings<T> = ReturnType<typeof sourceSettings<T>>;

const OWNER = 'redisSource';
const GROUP_OPTIONS = ['consumer', 'claimAfter', 'maxUncheckpointed'] as const;
const STARTS = "'earliest', 'latest' or an entry's ID, such as '1700000000000-0'";

const isStart = (value: unknown) => value === 'earliest' || value === 'latest' || isId(value);

export function sourceSettings<T>(values: RedisSourceOptions<T>) {
  const options = new OptionReader(OWNER, values, [
    ...SHARED_OPTIONS,
    ...READ_OPTIONS,
    'startFrom',
    'stopAt',
    'onGap',
    'batchSize',
    'groupId',
    ...GROUP_OPTIONS,
  ]);
  const stray = GROUP_OPTIONS.find((name) => values[name] !== undefined);
  if (stray && values.groupId === undefined)
    refuse(`The ${stray} option of ${OWNER} needs a groupId.`);
  return {
    ...connectionSettings(OWNER, options, values),
    ...readSettings(options),
    payload: payloadOf<T>(OWNER, options, values),
    startFrom: options.check<string>('startFrom', 'earliest', STARTS, isStart),
    bounded: options.choice('stopAt', ['never', 'latest']) === 'latest',
    onGap: gapPolicy(options),
    batchSize: options.integer('batchSize', 1, 100_000, 1000),
    group: values.groupId === undefined ? undefined : options.text('groupId'),
    consumer: options.text('consumer', 'tidemark'),
    claimAfter: values.claimAfter === undefined ? undefined : options.delay('claimAfter', 1),
    maxUncheckpointed: options.integer('maxUncheckpointed', 1, 10_000_000, 100_000),
  };
}

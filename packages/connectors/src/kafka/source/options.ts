import type { Duration } from 'tidemark';
import type { Format } from '../../formats/format.ts';
import { lines } from '../../formats/lines.ts';
import { gapPolicy, type GapOptions, type GapPolicy } from '../../gaps.ts';
import { OptionReader, refuse } from '../../options.ts';
import {
  READ_OPTIONS,
  readSettings,
  type ReadOptions,
  type ReadSettings,
} from '../../text/read-options.ts';
import {
  CONNECTION_OPTIONS,
  connectionSettings,
  isTopic,
  TOPIC_NAME,
  type ConnectionSettings,
  type KafkaOptions,
} from '../connection-options.ts';

/** A record of `kafkaSource`. */
export interface KafkaMessage<T = string, K = string> {
  /** `null` if the message has none. */
  readonly key: K | null;
  /** `null` for a tombstone. */
  readonly value: T | null;
  /** Names and values, in order. A name can repeat. */
  readonly headers: readonly (readonly [name: string, value: Uint8Array | null])[];
  /** The topic that it was read from. */
  readonly topic: string;
  /** Counted from 0. */
  readonly partition: number;
  /** Its place in the partition. */
  readonly offset: bigint;
  /** Kafka's timestamp in milliseconds, which is also the record's event time. */
  readonly timestamp: number | undefined;
}

/** The options of `kafkaSource`. */
export interface KafkaSourceOptions<T = string, K = string>
  extends KafkaOptions, ReadOptions, GapOptions {
  /** One topic, or several. */
  readonly topic: string | readonly string[];
  /** Decodes values. Default: `lines()`, which gives the whole value as text. */
  readonly format?: Format<T>;
  /** Decodes keys. Default: `lines()`. */
  readonly keyFormat?: Format<K>;
  /** Where to start if no checkpoint says. `'committed'` needs `groupId`. Default: `'earliest'`. */
  readonly startFrom?: 'earliest' | 'latest' | 'committed' | Date;
  /** `'latest'` ends the stream where the topics ended when it first started. Default: `'never'`. */
  readonly stopAt?: 'never' | 'latest';
  /** The group to which offsets are committed after each checkpoint, for monitoring. */
  readonly groupId?: string;
  /** How often to look for new partitions. Default: `'30s'`. */
  readonly discoveryInterval?: Duration;
  /** How much to fetch from a partition at once. Two fetches of each are held. Default: 256 KiB. */
  readonly batchBytes?: number;
}

export interface SourceSettings<T = unknown, K = unknown> extends ConnectionSettings, ReadSettings {
  readonly topics: readonly string[];
  readonly format: Format<T>;
  readonly keyFormat: Format<K>;
  /** Whether `keyFormat` is the default. */
  readonly plainKeys: boolean;
  readonly startFrom: NonNullable<KafkaSourceOptions['startFrom']>;
  readonly bounded: boolean;
  readonly groupId: string | undefined;
  readonly onGap: GapPolicy;
  readonly discoveryInterval: number;
  readonly batchBytes: number;
}

const isTopics = (value: unknown) => [value].flat().length > 0 && [value].flat().every(isTopic);

const isStart = (value: unknown) =>
  value instanceof Date
    ? value.getTime() >= 0
    : value === 'earliest' || value === 'latest' || value === 'committed';

export function sourceSettings<T, K>(options: KafkaSourceOptions<T, K>): SourceSettings<T, K> {
  const reader = new OptionReader('kafkaSource', options, [
    ...CONNECTION_OPTIONS,
    'topic',
    'format',
    'keyFormat',
    'startFrom',
    'stopAt',
    'groupId',
    'onGap',
    'discoveryInterval',
    'batchBytes',
    ...READ_OPTIONS,
  ]);
  const topics = reader.check('topic', options.topic, `${TOPIC_NAME}, or several`, isTopics);
  const starts = "'earliest', 'latest', 'committed' or a Date from 1970 on";
  const settings: SourceSettings<T, K> = {
    ...connectionSettings('kafkaSource', options, reader),
    ...readSettings(reader),
    topics: [...new Set([topics].flat())],
    format: reader.format<T>('format', lines()),
    keyFormat: reader.format<K>('keyFormat', lines()),
    plainKeys: options.keyFormat === undefined,
    startFrom: reader.check('startFrom', 'earliest', starts, isStart),
    bounded: reader.choice('stopAt', ['never', 'latest']) === 'latest',
    groupId: options.groupId === undefined ? undefined : reader.text('groupId'),
    onGap: gapPolicy(reader),
    discoveryInterval: reader.delay('discoveryInterval', '30s'),
    batchBytes: reader.integer('batchBytes', 1, 2 ** 26, 2 ** 18),
  };
  if (settings.startFrom === 'committed' && settings.groupId === undefined) {
    refuse("kafkaSource was given startFrom: 'committed', but no groupId to take the offsets of.");
  }
  return settings;
}

import type { ConnectionOptions } from 'node:tls';
import type { Duration } from 'tidemark';
import type { Format } from '../formats/format.ts';
import { lines } from '../formats/lines.ts';
import {
  BROKER_LIMITS,
  RETRY_OPTIONS,
  retrySettings,
  type OutageOptions,
} from '../network/retry.ts';
import { clientTls, namingServer } from '../network/tls.ts';
import { refuse, type OptionReader } from '../options.ts';

/** How the source and the sink reach their stream. */
export interface RedisOptions extends OutageOptions {
  /** `redis://[user:password@]host[:port][/database]`, or `rediss://` for TLS. */
  readonly url: string;
  /** The stream's key. */
  readonly stream: string;
  /** `true`, or options for Node's `tls.connect`, such as `ca`. Default: as the URL says. */
  readonly tls?: boolean | ConnectionOptions;
  /** How long a connection or a reply may take before it counts as lost. Default: `'10s'`. */
  readonly replyTimeout?: Duration;
}

/** How a record lies in an entry. */
export interface PayloadOptions<T> {
  /** The format of one field, which holds the record. Default: the entry's fields are the record. */
  readonly format?: Format<T>;
  /** The field that `format` applies to. Default: `'data'`. */
  readonly field?: string;
}

export interface Payload<T> {
  readonly format: Format<T>;
  readonly field: string;
}

export type ConnectionSettings = ReturnType<typeof connectionSettings>;

export const SHARED_OPTIONS = [
  'url',
  'stream',
  'format',
  'field',
  'tls',
  ...RETRY_OPTIONS,
  'replyTimeout',
] as const;

export function connectionSettings(
  owner: string,
  options: OptionReader<RedisOptions>,
  values: RedisOptions,
) {
  // The URL may hold a password, so no message quotes it.
  const parsed = parseUrl(values.url);
  if (!parsed) {
    refuse(
      `The url option of ${owner} must be a string such as 'redis://user:password@host:6379/0', or 'rediss://…' for TLS. Percent-encode the user and the password.`,
    );
  }
  const secure = parsed.protocol === 'rediss:';
  const tls = clientTls(values.tls === undefined ? secure : values.tls);
  if (secure && !tls)
    refuse(`${owner} was given tls: false and a rediss:// url. Drop one of them.`);
  if (tls) parsed.protocol = 'rediss:';
  return {
    owner,
    url: parsed.href,
    tls: tls && namingServer(parsed.hostname.replaceAll(/[[\]]/g, ''), tls),
    address: `${parsed.hostname}:${parsed.port || 6379}`,
    stream: options.text('stream'),
    ...retrySettings(options, values, BROKER_LIMITS),
    replyTimeout: options.delay('replyTimeout', '10s'),
  };
}

export function payloadOf<T>(
  owner: string,
  options: OptionReader<PayloadOptions<T>>,
  { format, field }: PayloadOptions<T>,
): Payload<T> | undefined {
  if (format !== undefined) {
    return { format: options.format('format', lines()), field: options.text('field', 'data') };
  }
  if (field !== undefined) refuse(`The field option of ${owner} needs a format, such as lines().`);
  return undefined;
}

function parseUrl(url: unknown): URL | undefined {
  if (typeof url !== 'string') return undefined;
  try {
    const parsed = new URL(url);
    decodeURIComponent(`${parsed.username}:${parsed.password}`);
    const valid = /^rediss?:$/.test(parsed.protocol) && /^\/?\d*$/.test(parsed.pathname);
    return valid && parsed.hostname ? parsed : undefined;
  } catch {
    return undefined;
  }
}

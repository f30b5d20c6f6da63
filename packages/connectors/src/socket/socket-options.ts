import { createSecureContext, type ConnectionOptions, type SecureContextOptions } from 'node:tls';
import type { Duration } from 'tidemark';
import type { Format } from '../formats/format.ts';
import { lines } from '../formats/lines.ts';
import { refuse, type OptionReader } from '../options.ts';

/** The options of every socket connector. */
export interface SocketOptions<T> {
  /** Default: `'127.0.0.1'`. */
  readonly host?: string;
  readonly port: number;
  /** Default: lines of UTF-8. Each connection is an input or output of its own, with its own header. */
  readonly format?: Format<T>;
  /** Short for `format: lines({ delimiter })`. */
  readonly delimiter?: string;
  /** The silence after which TCP starts probing for a peer that has vanished. Default: `'30s'`. */
  readonly keepAlive?: Duration;
}

/** The options of the connectors that connect to a server. */
export interface ClientOptions<T> extends SocketOptions<T> {
  /** `true`, or options for Node's `tls.connect`, such as `ca`. Default: plain TCP. */
  readonly tls?: boolean | ConnectionOptions;
  /**
   * How many times in a row to try again when the connection is refused, times out or is lost;
   * `Infinity` never gives up. Default: 0.
   */
  readonly retries?: number;
  /** The wait before the first retry. It doubles with each further one. Default: `'500ms'`. */
  readonly retryDelay?: Duration;
  /** The longest that doubling makes the wait. Default: `'30s'`. */
  readonly maxRetryDelay?: Duration;
  /** Covers the TLS handshake too. Default: `'10s'`. */
  readonly connectTimeout?: Duration;
}

export const SOCKET_OPTIONS = ['host', 'port', 'format', 'delimiter', 'keepAlive', 'tls'] as const;

export const CLIENT_OPTIONS = [
  ...SOCKET_OPTIONS,
  'retries',
  'retryDelay',
  'maxRetryDelay',
  'connectTimeout',
] as const;

export type ClientSettings<T> = ReturnType<typeof clientSettings<T>>;

export function socketSettings<T>(
  options: OptionReader<SocketOptions<T>>,
  { format, delimiter }: SocketOptions<T>,
  lowestPort: number,
) {
  if (format !== undefined && delimiter !== undefined) {
    refuse('A socket takes format or delimiter, not both. Give the delimiter to the format.');
  }
  return {
    host: options.text('host', '127.0.0.1'),
    port: options.integer('port', lowestPort, 65_535),
    format: options.format<T>('format', lines({ delimiter, encoding: 'utf-8' })),
    keepAlive: options.delay('keepAlive', '30s'),
  };
}

export function clientSettings<T>(
  options: OptionReader<ClientOptions<T>>,
  values: ClientOptions<T>,
) {
  const { tls } = values;
  return {
    ...socketSettings(options, values, 1),
    tls: tls === false ? undefined : usableTls<ConnectionOptions>(tls === true ? {} : tls),
    retries: options.integer('retries', 0, Infinity, 0),
    retryDelay: options.delay('retryDelay', '500ms'),
    maxRetryDelay: options.delay('maxRetryDelay', '30s'),
    connectTimeout: options.delay('connectTimeout', '10s'),
  };
}

/** Finds a bad key or certificate before the job starts. The messages never show the value. */
export function usableTls<O extends SecureContextOptions>(tls: O | undefined): O | undefined {
  if (tls === undefined) return undefined;
  if (typeof tls !== 'object' || tls === null) {
    refuse("The tls option must be an object of Node's TLS options, such as { key, cert, ca }.");
  }
  try {
    createSecureContext(tls);
  } catch (error) {
    const { code = 'invalid' } = error as NodeJS.ErrnoException;
    refuse(
      `Node cannot use the tls option (${code}). Give the contents of key and cert, not their paths, and check that they belong together.`,
    );
  }
  return tls;
}

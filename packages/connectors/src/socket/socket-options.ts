import type { ConnectionOptions } from 'node:tls';
import type { Duration } from 'tidemark';
import type { Format } from '../formats/format.ts';
import { lines } from '../formats/lines.ts';
import {
  RETRY_OPTIONS,
  retrySettings,
  SOCKET_LIMITS,
  type OutageOptions,
} from '../network/retry.ts';
import { clientTls } from '../network/tls.ts';
import { refuse, type OptionReader } from '../options.ts';

/** The options of every socket connector. */
export interface SocketOptions<T> {
  /** Default: `'127.0.0.1'`. */
  readonly host?: string;
  /** The server's port, or the one to listen on. */
  readonly port: number;
  /** Default: lines of UTF-8. Each connection is an input or output of its own, with its own header. */
  readonly format?: Format<T>;
  /** Short for `format: lines({ delimiter })`. */
  readonly delimiter?: string;
  /** The silence after which TCP starts probing for a peer that has vanished. Default: `'30s'`. */
  readonly keepAlive?: Duration;
}

/** The options of the connectors that connect to a server. */
export interface ClientOptions<T> extends SocketOptions<T>, OutageOptions {
  /** `true`, or options for Node's `tls.connect`, such as `ca`. Default: plain TCP. */
  readonly tls?: boolean | ConnectionOptions;
  /** How long to wait for an answer, the TLS handshake included. Default: `'10s'`. */
  readonly connectTimeout?: Duration;
}

export const SOCKET_OPTIONS = ['host', 'port', 'format', 'delimiter', 'keepAlive', 'tls'] as const;

export const CLIENT_OPTIONS = [...SOCKET_OPTIONS, ...RETRY_OPTIONS, 'connectTimeout'] as const;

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
  return {
    ...socketSettings(options, values, 1),
    ...retrySettings(options, values, SOCKET_LIMITS),
    tls: clientTls(values.tls),
    connectTimeout: options.delay('connectTimeout', '10s'),
  };
}

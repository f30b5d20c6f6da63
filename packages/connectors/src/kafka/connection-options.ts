import type { ConnectionOptions } from 'node:tls';
import {
  BROKER_LIMITS,
  RETRY_OPTIONS,
  retrySettings,
  type OutageOptions,
  type RetrySettings,
} from '../network/retry.ts';
import { clientTls } from '../network/tls.ts';
import { refuse, show, type OptionReader } from '../options.ts';

/** How to log in. A function is asked at each login, so that a secret can change. */
export type KafkaSasl =
  | {
      readonly mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
      readonly username: string;
      readonly password: string | (() => string | Promise<string>);
    }
  | {
      readonly mechanism: 'OAUTHBEARER';
      readonly token: string | (() => string | Promise<string>);
    };

/** How a Kafka source or sink reaches its cluster. */
export interface KafkaOptions extends OutageOptions {
  /** Where to ask for the cluster's layout, each as `'host:port'`. */
  readonly brokers: string | readonly string[];
  /** The name in the brokers' logs and quotas. Default: `'tidemark'`. */
  readonly clientId?: string;
  /** `true`, or options for Node's `tls.connect`, such as `ca`. Default: plain TCP. */
  readonly tls?: boolean | ConnectionOptions;
  /** How to log in. A secret may be a function, which is asked at each login. Default: no login. */
  readonly sasl?: KafkaSasl;
}

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface ConnectionSettings extends RetrySettings {
  readonly brokers: readonly Address[];
  readonly clientId: string;
  readonly tls: ConnectionOptions | undefined;
  readonly sasl: KafkaSasl | undefined;
}

export const CONNECTION_OPTIONS = ['brokers', 'clientId', 'tls', 'sasl', ...RETRY_OPTIONS] as const;

const BY_PASSWORD = ['PLAIN', 'SCRAM-SHA-256', 'SCRAM-SHA-512'];

export function connectionSettings(
  owner: string,
  options: KafkaOptions,
  reader: OptionReader<KafkaOptions>,
): ConnectionSettings {
  const { sasl } = options;
  const brokers = [options.brokers].flat().map(parseAddress);
  if (brokers.length === 0 || !brokers.every((each) => each !== undefined)) {
    refuse(
      `The brokers option of ${owner} must be 'host:port' or an array of those, but is ${show(options.brokers)}.`,
    );
  }
  // The message leaves the value out, since it holds secrets.
  if (sasl !== undefined && !isSasl(sasl)) {
    refuse(
      `The sasl option of ${owner} must have a username, a password and a mechanism (${BY_PASSWORD.join(', ')}), or a token and the mechanism OAUTHBEARER.`,
    );
  }
  return {
    brokers,
    clientId: reader.text('clientId', 'tidemark'),
    tls: clientTls(options.tls),
    sasl,
    ...retrySettings(reader, options, BROKER_LIMITS),
  };
}

export const TOPIC_NAME = "a name of up to 249 letters, digits, '.', '_' or '-'";

export const isTopic = (name: unknown) =>
  typeof name === 'string' && /^(?!\.\.?$)[\w.-]{1,249}$/.test(name);

function parseAddress(text: unknown): Address | undefined {
  const match = typeof text === 'string' && /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(text);
  if (!match) return undefined;
  const port = Number(match[3]);
  return port > 0 && port < 65_536 ? { host: match[1] ?? match[2]!, port } : undefined;
}

function isSasl(sasl: KafkaSasl | null): boolean {
  const isSecret = (value: unknown) => typeof value === 'string' || typeof value === 'function';
  if (!sasl) return false;
  if (sasl.mechanism === 'OAUTHBEARER') return isSecret(sasl.token);
  const { mechanism, username, password } = sasl;
  return BY_PASSWORD.includes(mechanism) && typeof username === 'string' && isSecret(password);
}

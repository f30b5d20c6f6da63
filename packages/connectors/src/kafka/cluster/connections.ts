import type { Connection } from '@platformatic/kafka';
import { namingServer } from '../../network/tls.ts';
import type { Address, ConnectionSettings } from '../connection-options.ts';
import type { Client } from './client.ts';

/** A broker answers one connection's requests in turn, so those that wait get their own. */
export type Channel = 'control' | 'data';

interface Entry {
  readonly connection: Connection;
  readonly ready: Promise<void> | void;
}

/** Connections, made when first needed and dropped when they fail. */
export class Connections {
  readonly #client: Client;
  readonly #settings: ConnectionSettings;
  readonly #open = new Map<string, Entry>();
  #closed = false;

  constructor(client: Client, settings: ConnectionSettings) {
    this.#client = client;
    this.#settings = settings;
  }

  async use<R>(
    address: Address,
    channel: Channel,
    request: (connection: Connection) => Promise<R>,
  ): Promise<R> {
    if (this.#closed) throw new Error('The connections are closed.');
    const key = `${channel} ${address.host} ${address.port}`;
    const { connection, ready } = this.#open.get(key) ?? this.#connect(key, address);
    try {
      await ready;
      return await request(connection);
    } catch (error) {
      // Anything but a broker's own answer leaves the connection in doubt.
      if (!(error instanceof this.#client.ResponseError)) this.#drop(key, connection);
      throw error;
    }
  }

  /** Breaks off every request. */
  close(): void {
    this.#closed = true;
    for (const [key, { connection }] of this.#open) this.#drop(key, connection);
  }

  #connect(key: string, { host, port }: Address): Entry {
    const { clientId, tls, sasl } = this.#settings;
    const connection = new this.#client.Connection(clientId, {
      tls: tls && namingServer(host, tls),
      sasl,
      connectTimeout: 10_000,
      requestTimeout: 30_000,
    });
    const entry = { connection, ready: connection.connect(host, port) };
    // The requests report the error. Without a listener it would also end the process.
    connection.on('error', () => {});
    connection.once('close', () => this.#drop(key, connection));
    this.#open.set(key, entry);
    return entry;
  }

  #drop(key: string, connection: Connection): void {
    if (this.#open.get(key)?.connection !== connection) return;
    this.#open.delete(key);
    connection.close(() => {});
    // The client alone would wait for a stalled broker to take what is still unsent.
    connection.socket?.destroy();
  }
}

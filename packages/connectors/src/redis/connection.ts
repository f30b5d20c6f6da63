import type { TypeMapping } from 'redis';
import { TidemarkError } from 'tidemark';
import { Retrier, type Setback, type Surroundings } from '../network/retry.ts';
import { isTlsRefusal } from '../network/tls.ts';
import { loadPeer } from '../optional-peer.ts';
import type { ConnectionSettings } from './options.ts';

/** A Redis string, which may hold any bytes. */
export type Part = string | Buffer;
export type Command = readonly Part[];

/** The server is out of reach or not ready. What was asked of it may or may not have been done. */
export class Outage extends Error {}

/**
 * Replies come as text, which is much cheaper, until one may have held other bytes. Throwing this
 * within `persist` starts the work over, with all replies as bytes.
 */
export class BytesNeeded extends Error {}

type Library = typeof import('redis');

const NOT_READY = /^(LOADING|BUSY|TRYAGAIN|MASTERDOWN|READONLY|ERR max number of clients)\b/;

export const loadClient = (owner: string): Promise<Library> =>
  loadPeer(owner, { name: 'redis', version: '6' }, () => import('redis'));

/** Whether `error` is a refusal by the server that starts with one of these words. */
export function isRefusal(error: unknown, ...words: string[]): boolean {
  const reply = error instanceof TidemarkError ? error.cause : error;
  return reply instanceof Error && words.some((word) => reply.message.startsWith(word));
}

/**
 * One connection, made when it is first needed and again after an outage. The client's own
 * reconnection is off: whoever sent a command knows best what a lost reply means. Replies are
 * RESP2.
 */
export class Connection {
  readonly #library: Library;
  readonly #settings: ConnectionSettings;
  #link: ReturnType<typeof connect> | undefined;
  #closed = false;
  #asBytes: { typeMapping: TypeMapping } | undefined;
  #retrier: Retrier | undefined;

  constructor(library: Library, settings: ConnectionSettings) {
    this.#library = library;
    this.#settings = settings;
  }

  /** `blocks` is how long the server may rightly keep silent, in milliseconds. */
  async send<R>(command: Command, blocks = 0): Promise<R> {
    return (await this.#exchange([command], blocks))[0] as R;
  }

  /** Runs the commands as one transaction. A reply that starts with `tolerated` becomes undefined. */
  async atomically<R extends unknown[]>(commands: Command[], tolerated?: string): Promise<R> {
    const replies = (await this.#exchange([['MULTI'], ...commands, ['EXEC']], 0)).at(-1);
    return (replies as unknown[]).map((reply) => {
      if (!(reply instanceof Error)) return reply;
      if (tolerated && isRefusal(reply, tolerated)) return undefined;
      throw this.#explain(reply);
    }) as R;
  }

  /** Runs `work` again after each outage, until it returns, its time is up or the job ends. */
  persist(ctx: Surroundings, work: () => Promise<unknown>): Promise<void> {
    this.#retrier = new Retrier(ctx, this.#settings, (error) => this.#diagnose(error));
    return this.#retrier.run(() =>
      work().catch((error: unknown) => {
        if (!(error instanceof BytesNeeded)) throw error;
        this.#asBytes = { typeMapping: { [this.#library.RESP_TYPES.BLOB_STRING]: Buffer } };
        return work();
      }),
    );
  }

  /** Ends an outage. A connection alone does not: it may fail at every read. */
  progressed(): void {
    this.#retrier?.progressed();
  }

  /** Breaks off whatever is in flight, for good. */
  close(): void {
    this.#closed = true;
    this.#link?.destroy();
  }

  async #exchange(commands: readonly Command[], blocks: number): Promise<unknown[]> {
    if (this.#closed) throw new Outage('the connection was closed');
    const { replyTimeout: timeout } = this.#settings;
    const link = (this.#link ??= connect(this.#library, this.#settings));
    let late = false;
    // On the real clock, whatever the job's: it measures the network.
    const deadline = setTimeout(() => {
      late = true;
      link.destroy();
    }, timeout + blocks);
    try {
      await link.ready;
      return await Promise.all(
        commands.map((command) => link.client.sendCommand(command, this.#asBytes)),
      );
    } catch (error) {
      link.destroy();
      this.#link = undefined;
      throw late ? new Outage(`no answer in ${timeout} ms`) : this.#explain(error as Error);
    } finally {
      clearTimeout(deadline);
    }
  }

  #diagnose(error: unknown): Setback {
    if (!(error instanceof Outage)) throw error;
    return {
      fault: `Redis at ${this.#settings.address} is unavailable (${error.message})`,
      remedy: 'Check the server and the url',
      code: 'REDIS_UNAVAILABLE',
      cause: error.cause,
      warning: 'REDIS_RETRYING',
    };
  }

  #explain(cause: NodeJS.ErrnoException): Error {
    const { address, stream, owner } = this.#settings;
    if (isTlsRefusal(cause.code)) {
      const message = `${owner} could not agree on TLS with Redis at ${address} (${cause.message.trim()}). Check that the server speaks TLS and that tls.ca vouches for its certificate.`;
      return new TidemarkError('REDIS_REFUSED', message, { cause, retryable: false });
    }
    if (!(cause instanceof this.#library.ErrorReply) || NOT_READY.test(cause.message)) {
      return new Outage(cause.message || cause.code, { cause });
    }
    return new TidemarkError(
      'REDIS_REFUSED',
      `Redis at ${address} refused ${owner} on "${stream}": ${cause.message.replace(/\.$/, '')}. ${remedyFor(cause)}.`,
      { cause, retryable: isRefusal(cause, 'OOM', 'MISCONF', 'NOREPLICAS') },
    );
  }
}

function remedyFor(reply: Error): string {
  if (isRefusal(reply, 'NOAUTH', 'WRONGPASS')) return 'Put the right user and password in the url';
  if (isRefusal(reply, 'NOPERM')) return 'Grant the user that command and key';
  if (isRefusal(reply, 'WRONGTYPE')) return 'Name a key that holds a stream, or nothing yet';
  if (isRefusal(reply, 'MOVED', 'ASK')) return 'Give the url of the node that holds the key';
  return "Check the server's state and settings";
}

function connect({ createClient }: Library, { url, tls }: ConnectionSettings) {
  // The client cannot itself destroy a socket that is still connecting.
  const aborter = new AbortController();
  const socket = { ...tls, signal: aborter.signal, connectTimeout: 0, reconnectStrategy: false };
  const client = createClient({
    url,
    socket: socket as { reconnectStrategy: false },
    RESP: 2,
    disableOfflineQueue: true,
    disableClientInfo: true,
    maintNotifications: 'disabled',
    commandOptions: { timeout: undefined },
  });
  // Each error also rejects the commands that it concerns.
  client.on('error', () => {});
  return {
    client,
    ready: client.connect(),
    destroy(): void {
      if (client.isOpen) client.destroy();
      aborter.abort();
    },
  };
}

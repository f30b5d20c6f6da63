import type { TypeMapping } from 'redis';
import { firstValueFrom, fromEvent, race, timer } from 'rxjs';
import { TidemarkError, type SinkContext } from 'tidemark';
import { loadPeer } from '../optional-peer.ts';
import type { ConnectionSettings } from './options.ts';

/** A Redis string, which may hold any bytes. */
export type Part = string | Buffer;
export type Command = readonly Part[];

/** What sources and sinks both offer. */
export type Surroundings = Pick<SinkContext, 'signal' | 'clock' | 'warn'>;

/** The server is out of reach or not ready. What was asked of it may or may not have been done. */
export class Outage extends Error {}

/**
 * Replies come as text, which is much cheaper, until one may have held other bytes. Throwing this
 * within `persist` starts the work over, with all replies as bytes.
 */
export class BytesNeeded extends Error {}

type Library = typeof import('redis');

const SHORTEST_WAIT = 50;
const LONGEST_WAIT = 2000;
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
  /** When the work first failed, unless it has gone forward since. */
  #failingSince: number | undefined;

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
  async persist(ctx: Surroundings, work: () => Promise<unknown>): Promise<void> {
    const { address, retryTimeout } = this.#settings;
    while (!ctx.signal.aborted) {
      try {
        await work();
        return this.progressed();
      } catch (error) {
        if (error instanceof BytesNeeded) {
          this.#asBytes = { typeMapping: { [this.#library.RESP_TYPES.BLOB_STRING]: Buffer } };
          continue;
        }
        if (!(error instanceof Outage)) throw error;
        if (ctx.signal.aborted) return;
        const problem = `Redis at ${address} is unavailable (${error.message})`;
        const waited = ctx.clock.now() - (this.#failingSince ??= ctx.clock.now());
        if (waited >= retryTimeout) {
          throw new TidemarkError(
            'REDIS_UNAVAILABLE',
            `${problem}, and has been for ${retryTimeout} ms. Check the server and the url, or raise retryTimeout.`,
            { cause: error.cause },
          );
        }
        ctx.warn('REDIS_RETRYING', `${problem}. Trying again.`);
        // As long again as it has taken so far, so that the waits double.
        const delay = Math.min(Math.max(waited, SHORTEST_WAIT), LONGEST_WAIT);
        await pause(ctx, Math.min(delay, retryTimeout - waited));
      }
    }
  }

  /** Ends an outage. A connection alone does not: it may fail at every read. */
  progressed(): void {
    this.#failingSince = undefined;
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

  #explain(cause: NodeJS.ErrnoException): Error {
    if (!(cause instanceof this.#library.ErrorReply) || NOT_READY.test(cause.message)) {
      return new Outage(cause.message || cause.code, { cause });
    }
    const { address, stream, owner } = this.#settings;
    return new TidemarkError(
      'REDIS_REFUSED',
      `Redis at ${address} refused ${owner} on "${stream}": ${cause.message.replace(/\.$/, '')}. ${remedyFor(cause)}.`,
      { cause, retryable: isRefusal(cause, 'OOM', 'MISCONF', 'NOREPLICAS') },
    );
  }
}

/** Waits on the job's clock, or until the signal aborts. */
async function pause({ signal, clock }: Surroundings, millis: number): Promise<void> {
  if (!signal.aborted) await firstValueFrom(race(timer(millis, clock), fromEvent(signal, 'abort')));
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

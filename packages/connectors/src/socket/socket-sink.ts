import type { Duration, Sink, SinkContext, SinkWriter } from 'tidemark';
import { Retrier } from '../network/retry.ts';
import { OptionReader } from '../options.ts';
import { addressOf, connect, diagnoseFor } from './connection.ts';
import { Outlet } from './outlet.ts';
import {
  CLIENT_OPTIONS,
  clientSettings,
  type ClientOptions,
  type ClientSettings,
} from './socket-options.ts';

/** The options of {@link socketSink}. */
export interface SocketSinkOptions<T = string> extends ClientOptions<T> {
  /** How long to wait, after the last record, for the server to close too. Default: `'2s'`. */
  readonly closeTimeout?: Duration;
}

type Settings<T> = ClientSettings<T> & { readonly closeTimeout: number };

/**
 * Writes records to a TCP server over one connection. A server that reads slowly slows the job.
 * TCP does not say what the server has read, so this is best effort: a broken connection loses the
 * records in flight, and a restart repeats those since the last checkpoint.
 */
export function socketSink<T = string>(options: SocketSinkOptions<T>): Sink<T> {
  const reader = new OptionReader('socketSink', options, [...CLIENT_OPTIONS, 'closeTimeout']);
  const settings = {
    ...clientSettings<T>(reader, options),
    closeTimeout: reader.delay('closeTimeout', '2s'),
  };
  return {
    name: `socket ${addressOf(settings)}`,
    guarantee: 'best-effort',
    parallel: false,
    createWriter: (ctx) => new SocketWriter(ctx, settings),
  };
}

/** Needs no `close`: the signal destroys the socket and ends any wait. */
class SocketWriter<T> implements SinkWriter<T> {
  readonly #ctx: SinkContext;
  readonly #settings: Settings<T>;
  readonly #retrier: Retrier;
  readonly #firstConnection: Promise<void>;
  #outlet: Outlet<T> | undefined;

  constructor(ctx: SinkContext, settings: Settings<T>) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#retrier = new Retrier(ctx, settings, diagnoseFor(settings));
    // At once, so that a wrong address shows before the first record; the job need not wait for it.
    this.#firstConnection = this.#connect().catch((error: unknown) => ctx.fail(error));
  }

  write(value: T): Promise<void> | undefined {
    return this.#outlet?.open ? this.#outlet.write(value) : this.#connectAndWrite(value);
  }

  async flush(last: boolean): Promise<void> {
    if (last) await this.#firstConnection;
    const outlet = this.#outlet;
    await (last ? outlet?.end(this.#settings.closeTimeout) : outlet?.sent());
    if (!outlet?.failure || this.#ctx.signal.aborted) return;
    // Throws unless retries are left. The next record connects again, however much later it comes.
    this.#retrier.failed(outlet.failure);
    this.#retrier.progressed();
    this.#outlet = undefined;
  }

  async #connectAndWrite(value: T): Promise<void> {
    await this.#firstConnection;
    if (!this.#outlet?.open) await this.#connect();
    if (!this.#ctx.signal.aborted) await this.#outlet?.write(value);
  }

  #connect(): Promise<void> {
    return this.#retrier.run(async () => {
      // A broken connection counts as the first failure; one that the peer closed in peace does not.
      const failure = this.#outlet?.failure;
      this.#outlet = undefined;
      if (failure) throw failure;
      const socket = await connect(this.#settings, this.#ctx.signal);
      this.#outlet = new Outlet(socket, this.#settings.format.createEncoder());
    });
  }
}

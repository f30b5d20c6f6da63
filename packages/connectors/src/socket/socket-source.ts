import type { Source, SourceContext } from 'tidemark';
import { pause, Retrier } from '../network/retry.ts';
import { OptionReader } from '../options.ts';
import { RecordReader } from '../text/record-reader.ts';
import { READ_OPTIONS, readSettings, type ReadOptions } from '../text/read-options.ts';
import { addressOf, connect, ConnectionError, diagnoseFor, receive } from './connection.ts';
import { CLIENT_OPTIONS, clientSettings, type ClientOptions } from './socket-options.ts';

/** The options of {@link socketSource}. */
export interface SocketSourceOptions<T = string> extends ClientOptions<T>, ReadOptions {
  /** Connects again, after `retryDelay`, when the peer closes cleanly. Default: the stream ends. */
  readonly reconnect?: boolean;
}

type Settings<T> = ReturnType<typeof settingsOf<T>>;

/**
 * Connects to a TCP server and emits each record that it sends, until it closes the connection. A
 * job that falls behind slows the server down. A socket cannot replay: records read since the last
 * checkpoint are lost in a crash. The count of retries starts afresh after a connection that
 * delivered data or lasted for `maxRetryDelay`.
 */
export function socketSource<T = string>(options: SocketSourceOptions<T>): Source<NoInfer<T>> {
  const settings = settingsOf(options);
  return {
    name: `socket ${addressOf(settings)}`,
    guarantee: 'at-most-once',
    run: (ctx) => readWithRetries(ctx, settings),
  };
}

function settingsOf<T>(values: SocketSourceOptions<T>) {
  const known = [...CLIENT_OPTIONS, ...READ_OPTIONS, 'reconnect'] as const;
  const options = new OptionReader('socketSource', values, known);
  return {
    ...clientSettings<T>(options, values),
    ...readSettings(options),
    reconnect: options.choice('reconnect', [false, true]),
  };
}

async function readWithRetries<T>(ctx: SourceContext<T>, settings: Settings<T>): Promise<void> {
  const { retryDelay, maxRetryDelay, reconnect } = settings;
  const retrier = new Retrier(ctx, settings, diagnoseFor(settings));

  // Each connection has its own reader, so that half a line is never joined to the next one's.
  async function readConnection(): Promise<void> {
    const reader = new RecordReader(ctx, settings, { origin: addressOf(settings), output: ctx });
    const socket = await connect(settings, ctx.signal);
    const started = ctx.clock.now();
    try {
      for await (const chunk of receive(socket)) {
        retrier.progressed();
        await reader.read(chunk);
      }
    } catch (error) {
      if (error instanceof ConnectionError && !ctx.signal.aborted) {
        reader.abandon();
        if (ctx.clock.now() - started >= maxRetryDelay) retrier.progressed();
      }
      throw error;
    }
    await reader.end();
  }

  while (!ctx.signal.aborted) {
    await retrier.run(readConnection);
    if (!reconnect) return;
    await pause(ctx, retryDelay);
  }
}

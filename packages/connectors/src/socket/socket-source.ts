import { defer, fromEvent, lastValueFrom, repeat, retry, takeUntil, timer } from 'rxjs';
import { TidemarkError, type Duration, type Source, type SourceContext } from 'tidemark';
import { lines, type LinesOptions } from '../formats/lines.ts';
import { OptionReader } from '../options.ts';
import { RecordReader } from '../text/record-reader.ts';
import { READ_OPTIONS, readSettings, type ReadOptions } from '../text/read-options.ts';
import { addressOf, ConnectionError, receive } from './connection.ts';

/** The options of {@link socketSource}. */
export interface SocketSourceOptions extends LinesOptions, ReadOptions {
  /** Default: `'127.0.0.1'`. */
  readonly host?: string;
  readonly port: number;
  /**
   * How many times in a row to try again when the connection is refused, times out or is lost;
   * `Infinity` never gives up. The count starts afresh after a connection that delivered data or
   * lasted for `maxRetryDelay`. Default: 0.
   */
  readonly retries?: number;
  /** The wait before the first retry. It doubles with each further one. Default: `'500ms'`. */
  readonly retryDelay?: Duration;
  /** The longest that doubling makes the wait. Default: `'30s'`. */
  readonly maxRetryDelay?: Duration;
  /** Connects again, after `retryDelay`, when the peer closes cleanly. Default: the stream ends. */
  readonly reconnect?: boolean;
  /** Default: `'10s'`. */
  readonly connectTimeout?: Duration;
  /** The silence after which TCP starts probing for a peer that has vanished. Default: `'30s'`. */
  readonly keepAlive?: Duration;
}

type Settings = ReturnType<typeof settingsOf>;

/**
 * Connects to a TCP server and emits each line that it sends, until it closes the connection. A
 * job that falls behind slows the server down. A socket cannot replay: lines read since the last
 * checkpoint are lost in a crash.
 */
export function socketSource(options: SocketSourceOptions): Source<string> {
  const settings = settingsOf(options);
  return {
    name: `socket ${addressOf(settings)}`,
    guarantee: 'at-most-once',
    run: (ctx) => (ctx.signal.aborted ? undefined : readWithRetries(ctx, settings)),
  };
}

function settingsOf(values: SocketSourceOptions) {
  const options = new OptionReader('socketSource', values, [
    'host',
    'port',
    'delimiter',
    ...READ_OPTIONS,
    'retries',
    'retryDelay',
    'maxRetryDelay',
    'reconnect',
    'connectTimeout',
    'keepAlive',
  ]);
  return {
    host: options.text('host', '127.0.0.1'),
    port: options.integer('port', 1, 65_535),
    format: lines({ delimiter: options.text('delimiter', '\n') }),
    ...readSettings(options),
    retries: options.integer('retries', 0, Infinity, 0),
    retryDelay: options.delay('retryDelay', '500ms'),
    maxRetryDelay: options.delay('maxRetryDelay', '30s'),
    reconnect: options.choice('reconnect', [false, true]),
    connectTimeout: options.delay('connectTimeout', '10s'),
    keepAlive: options.delay('keepAlive', '30s'),
  };
}

function readWithRetries(ctx: SourceContext<string>, settings: Settings): Promise<void> {
  const { retries, retryDelay, maxRetryDelay, reconnect } = settings;
  const address = addressOf(settings);
  let failures = 0;

  // Each connection has its own reader, so that half a line is never joined to the next one's.
  async function readConnection(): Promise<void> {
    const reader = new RecordReader(ctx, settings, { origin: address, output: ctx });
    const started = ctx.clock.now();
    try {
      for await (const chunk of receive(settings, ctx.signal)) {
        failures = 0;
        await reader.read(chunk);
      }
    } catch (error) {
      if (error instanceof ConnectionError && error.wasConnected && !ctx.signal.aborted) {
        reader.abandon();
        if (ctx.clock.now() - started >= maxRetryDelay) failures = 0;
      }
      throw error;
    }
    failures = 0;
    await reader.end();
  }

  function backOff(error: unknown) {
    if (!(error instanceof ConnectionError)) throw error;
    if (++failures > retries) throw givenUp(error, address, retries);
    ctx.warn('SOCKET_RETRYING', `${describe(error, address)}. Trying again.`);
    const doubled = Math.min(retryDelay * 2 ** (failures - 1), maxRetryDelay);
    return timer(Math.max(doubled, retryDelay), ctx.clock);
  }

  const connections = defer(readConnection).pipe(
    retry({ delay: backOff }),
    repeat({ count: reconnect ? Infinity : 1, delay: () => timer(retryDelay, ctx.clock) }),
    takeUntil(fromEvent(ctx.signal, 'abort')),
  );
  return lastValueFrom(connections, { defaultValue: undefined });
}

function describe({ wasConnected, message }: ConnectionError, address: string): string {
  return `${wasConnected ? 'Lost the connection' : 'Could not connect'} to ${address} (${message})`;
}

function givenUp(error: ConnectionError, address: string, retries: number): TidemarkError {
  const attempts = retries > 0 ? ` after ${retries + 1} attempts` : '';
  const check = error.wasConnected ? 'Check the server' : 'Check that a server listens there';
  return new TidemarkError(
    error.wasConnected ? 'SOCKET_CONNECTION_LOST' : 'SOCKET_CONNECT_FAILED',
    `${describe(error, address)}${attempts}. ${check}, or raise the retries option.`,
    { cause: error.cause },
  );
}

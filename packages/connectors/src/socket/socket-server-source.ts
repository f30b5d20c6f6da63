import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { createServer as createSecureServer, type TlsOptions } from 'node:tls';
import { TidemarkError, type Source, type SourceContext } from 'tidemark';
import { usableTls } from '../network/tls.ts';
import { OptionReader } from '../options.ts';
import { READ_OPTIONS, readSettings, type ReadOptions } from '../text/read-options.ts';
import { RecordReader } from '../text/record-reader.ts';
import { addressOf, ConnectionError, probeWhenSilent, reasonOf, receive } from './connection.ts';
import { SOCKET_OPTIONS, socketSettings, type SocketOptions } from './socket-options.ts';

/** The options of {@link socketServerSource}. */
export interface SocketServerSourceOptions<T = string> extends SocketOptions<T>, ReadOptions {
  /** Further clients are turned away. Each may hold up to `maxRecordBytes`. Default: 100. */
  readonly maxConnections?: number;
  /** Options for Node's `tls.createServer`, such as `key` and `cert`. Default: plain TCP. */
  readonly tls?: TlsOptions;
  /** Called whenever the source has begun to listen. With `port: 0`, this is how to learn the port. */
  readonly onListening?: (address: { readonly host: string; readonly port: number }) => void;
}

type Settings<T> = ReturnType<typeof settingsOf<T>>;

/**
 * Listens on a TCP port, by default on loopback only, and emits the records of every client, each
 * client's in order. It runs until the job ends. A job that falls behind slows the clients down.
 * Nothing can be replayed, and a restart disconnects them all.
 */
export function socketServerSource<T = string>(
  options: SocketServerSourceOptions<T>,
): Source<NoInfer<T>> {
  const settings = settingsOf(options);
  return {
    name: `socket server ${addressOf(settings)}`,
    guarantee: 'at-most-once',
    run: (ctx) => (ctx.signal.aborted ? undefined : serve(ctx, settings)),
  };
}

function settingsOf<T>(values: SocketServerSourceOptions<T>) {
  const known = [...SOCKET_OPTIONS, ...READ_OPTIONS, 'maxConnections', 'onListening'] as const;
  const options = new OptionReader('socketServerSource', values, known);
  return {
    ...socketSettings<T>(options, values, 0),
    ...readSettings(options),
    tls: usableTls(values.tls),
    maxConnections: options.integer('maxConnections', 1, 1_000_000, 100),
    onListening: options.check<NonNullable<typeof values.onListening>>(
      'onListening',
      () => {},
      'a function',
      (value) => typeof value === 'function',
    ),
  };
}

async function serve<T>(ctx: SourceContext<T>, settings: Settings<T>): Promise<void> {
  const { host, port, tls } = settings;
  const server = serverFor(ctx, settings);
  // Counted from the first byte, so that a client in mid-handshake is closed too.
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(probeWhenSilent(socket, settings.keepAlive));
    socket.once('close', () => sockets.delete(socket));
  });
  const inTurn = takingTurns();
  try {
    await once(server.listen({ host, port }), 'listening').catch((cause: unknown) => {
      const message = `Could not listen on ${addressOf(settings)} (${reasonOf(cause)}). Choose a port that is free and allowed, on an address of this machine.`;
      throw new TidemarkError('SOCKET_LISTEN_FAILED', message, { cause });
    });
    if (ctx.signal.aborted) return;
    await new Promise((resolve, reject) => {
      ctx.signal.addEventListener('abort', resolve);
      // Such as a failed accept when descriptors run out. The clients at hand are not affected.
      server.on('error', (error) => turnedAway(ctx, `could not be accepted (${reasonOf(error)})`));
      server.on(tls ? 'secureConnection' : 'connection', (socket: Socket) => {
        readClient(ctx, settings, socket, inTurn).catch(reject);
      });
      settings.onListening({ host, port: (server.address() as AddressInfo).port });
    });
  } finally {
    for (const socket of sockets) socket.destroy();
    await new Promise((resolve) => server.close(resolve));
  }
}

function serverFor<T>(ctx: SourceContext<T>, { tls, maxConnections }: Settings<T>): Server {
  const server = tls
    ? createSecureServer({ handshakeTimeout: 10_000, ...tls, allowHalfOpen: true })
    : createServer({ allowHalfOpen: true });
  server.maxConnections = maxConnections;
  server.on('drop', () => {
    const message = `A client was turned away, as ${maxConnections} are connected. Raise maxConnections.`;
    ctx.warn('TOO_MANY_CONNECTIONS', message);
  });
  server.on('tlsClientError', (error: Error, socket: Socket) => {
    socket.destroy();
    turnedAway(ctx, `failed the TLS handshake (${reasonOf(error)})`);
  });
  return server;
}

function turnedAway(ctx: SourceContext<never>, why: string): void {
  if (!ctx.signal.aborted) ctx.warn('CLIENT_REFUSED', `A client ${why}. The source goes on.`);
}

type InTurn = (emit: () => Promise<void>) => Promise<void>;

/** Clients emit a chunk at a time, first come first served, so that a busy one starves no other. */
function takingTurns(): InTurn {
  let last = Promise.resolve();
  return (emit) => (last = last.then(emit));
}

async function readClient<T>(
  ctx: SourceContext<T>,
  settings: Settings<T>,
  socket: Socket,
  inTurn: InTurn,
): Promise<void> {
  socket.on('error', () => {});
  const { remoteAddress: host = 'unknown', remotePort: port = 0 } = socket;
  const origin = `client ${addressOf({ host, port })}`;
  const reader = new RecordReader(ctx, settings, { origin, output: ctx });
  try {
    for await (const chunk of receive(socket)) await inTurn(() => reader.read(chunk));
  } catch (error) {
    if (!(error instanceof ConnectionError)) throw error;
    if (!ctx.signal.aborted) reader.abandon();
    return;
  }
  await inTurn(() => reader.end());
}

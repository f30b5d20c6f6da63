import { once } from 'node:events';
import { connect as connectPlain, type Socket } from 'node:net';
import { connect as connectSecure, type ConnectionOptions } from 'node:tls';
import type { Diagnose } from '../network/retry.ts';
import { namingServer } from '../network/tls.ts';

/** Where and how to connect. Times are in milliseconds. */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
  readonly tls: ConnectionOptions | undefined;
  readonly connectTimeout: number;
  readonly keepAlive: number;
}

/** A failure of the network, as opposed to one of the job: only these are worth a reconnect. */
export class ConnectionError extends Error {
  readonly stage: 'connecting' | 'handshake' | 'connected';

  constructor(cause: unknown, stage: ConnectionError['stage']) {
    super(reasonOf(cause), { cause });
    this.stage = stage;
  }
}

const WORDING = {
  connecting: ['Could not connect to', 'Check that a server listens there'],
  handshake: [
    'Could not agree on TLS with',
    'Check that the server speaks TLS and that tls.ca vouches for its certificate',
  ],
  connected: ['Lost the connection to', 'Check the server'],
} as const;

export const diagnoseFor =
  (endpoint: Endpoint): Diagnose =>
  (error) => {
    if (!(error instanceof ConnectionError)) throw error;
    const [failure, remedy] = WORDING[error.stage];
    return {
      fault: `${failure} ${addressOf(endpoint)} (${error.message})`,
      remedy,
      code: error.stage === 'connected' ? 'SOCKET_CONNECTION_LOST' : 'SOCKET_CONNECT_FAILED',
      cause: error.cause,
      warning: 'SOCKET_RETRYING',
    };
  };

/** The system's code, since a name with several addresses fails with an empty message. */
export function reasonOf(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return code ?? message;
}

/** `host:port`, as in a URL. */
export function addressOf({ host, port }: Pick<Endpoint, 'host' | 'port'>): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Opens a half-open socket, which is destroyed when `signal` aborts. Fails with a `ConnectionError`. */
export async function connect(endpoint: Endpoint, signal: AbortSignal): Promise<Socket> {
  signal.throwIfAborted();
  const { host, port, tls, connectTimeout } = endpoint;
  const target = { host, port, allowHalfOpen: true };
  const socket = tls
    ? connectSecure({ ...namingServer(host, tls), ...target })
    : connectPlain(target);
  const abort = () => socket.destroy(new Error('aborted'));
  signal.addEventListener('abort', abort);
  socket.once('close', () => signal.removeEventListener('abort', abort));
  // Errors are picked up by whichever step comes next.
  socket.on('error', () => {});
  let stage: ConnectionError['stage'] = 'connecting';
  socket.once('connect', () => (stage = 'handshake'));
  // Real time, not the job's clock: a test that skips ahead must not fail a healthy handshake.
  const timeout = setTimeout(
    () => socket.destroy(new Error(`no answer within ${connectTimeout} ms`)),
    connectTimeout,
  );
  try {
    await once(socket, tls ? 'secureConnect' : 'connect');
  } catch (error) {
    socket.destroy();
    throw new ConnectionError(error, stage);
  } finally {
    clearTimeout(timeout);
  }
  return probeWhenSilent(socket, endpoint.keepAlive);
}

/** Turns on TCP keepalive. The system counts whole seconds, and Linux refuses more than 32767. */
export function probeWhenSilent(socket: Socket, millis: number): Socket {
  return socket.setKeepAlive(true, Math.min(Math.max(millis, 1000), 32_767_000));
}

/**
 * Yields what the peer of a half-open socket sends until it closes cleanly; any other end is a
 * `ConnectionError`. The socket is read only as fast as chunks are asked for, and is destroyed
 * when the iteration ends.
 */
export async function* receive(socket: Socket): AsyncGenerator<Buffer> {
  try {
    yield* socket.iterator({ destroyOnReturn: false });
    await confirmCleanClose(socket);
  } catch (error) {
    // Iteration stops at an error even if data that arrived before it is still buffered.
    if (socket.readableLength > 0) yield socket.read() as Buffer;
    throw new ConnectionError(error, 'connected');
  } finally {
    socket.destroy();
  }
}

/**
 * Node reports a reset that arrives together with data as an ordinary end. An empty write sends
 * nothing, and fails only if the connection was reset.
 */
function confirmCleanClose(socket: Socket): Promise<void> {
  return new Promise((resolve, reject) => {
    socket.write('', (error) => (error ? reject(error) : resolve()));
  });
}

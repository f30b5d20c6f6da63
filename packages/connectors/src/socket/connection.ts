import { once } from 'node:events';
import { Socket } from 'node:net';

/** Where and how to connect. Times are in milliseconds. */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
  readonly connectTimeout: number;
  readonly keepAlive: number;
}

/** A failure of the network, as opposed to one of the job: only these are worth a reconnect. */
export class ConnectionError extends Error {
  readonly wasConnected: boolean;

  constructor(cause: unknown, wasConnected: boolean) {
    // A name with several addresses fails with an AggregateError, whose message is empty.
    const { code, message } = cause as NodeJS.ErrnoException;
    super(code ?? message, { cause });
    this.wasConnected = wasConnected;
  }
}

/** `host:port`, as in a URL. */
export function addressOf({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/**
 * Connects, and yields what the peer sends until it closes cleanly; any other end is a
 * `ConnectionError`. The socket is read only as fast as chunks are asked for, and is destroyed
 * when the iteration ends or `signal` aborts.
 */
export async function* receive(endpoint: Endpoint, signal: AbortSignal): AsyncGenerator<Buffer> {
  const socket = new Socket({ allowHalfOpen: true });
  const abort = () => socket.destroy(new Error('aborted'));
  signal.addEventListener('abort', abort);
  // Errors are picked up by whichever step comes next.
  socket.on('error', () => {});
  let connected = false;
  try {
    await connect(socket, endpoint);
    connected = true;
    yield* socket.iterator({ destroyOnReturn: false });
    await confirmCleanClose(socket);
  } catch (error) {
    // Iteration stops at an error even if data that arrived before it is still buffered.
    if (socket.readableLength > 0) yield socket.read() as Buffer;
    throw new ConnectionError(error, connected);
  } finally {
    signal.removeEventListener('abort', abort);
    socket.destroy();
  }
}

async function connect(socket: Socket, endpoint: Endpoint): Promise<void> {
  const { host, port, connectTimeout, keepAlive } = endpoint;
  // Real time, not the job's clock: a test that skips ahead must not fail a healthy handshake.
  const timeout = setTimeout(
    () => socket.destroy(new Error(`no answer within ${connectTimeout} ms`)),
    connectTimeout,
  );
  try {
    await once(socket.connect({ host, port }), 'connect');
  } finally {
    clearTimeout(timeout);
  }
  // The system counts in whole seconds, and Linux refuses more than 32767 of them.
  socket.setKeepAlive(true, Math.min(Math.max(keepAlive, 1000), 32_767_000));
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

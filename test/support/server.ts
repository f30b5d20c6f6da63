import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { until } from './until.ts';

const HOST = '127.0.0.1';

/** A TCP server on loopback that is closed, with its connections, when the test ends. */
export interface LoopbackServer {
  /** Ready to spread into a connector's options. */
  readonly address: { readonly host: string; readonly port: number };
  /** Every connection accepted so far, closed ones too. */
  readonly connections: readonly Socket[];
  /** Waits for the connection with this index, counted from 0. */
  connection(index?: number): Promise<Socket>;
  close(): Promise<void>;
}

/** Starts a server, on a free port unless given one. */
export async function loopbackServer(
  onConnection: (socket: Socket, index: number) => unknown = () => {},
  port = 0,
): Promise<LoopbackServer> {
  const connections: Socket[] = [];
  const server = createServer({ noDelay: true }, (socket) => {
    // A client that is cancelled or killed resets its connection.
    socket.on('error', () => {});
    onConnection(socket, connections.push(socket) - 1);
  });
  await once(server.listen(port, HOST), 'listening');

  async function close(): Promise<void> {
    for (const socket of connections) socket.destroy();
    if (server.listening) await once(server.close(), 'close');
  }
  onTestFinished(close);

  return {
    address: { host: HOST, port: (server.address() as AddressInfo).port },
    connections,
    connection: (index = 0) => until(() => connections[index], `connection ${index}`),
    close,
  };
}

/** A loopback address that was ours a moment ago, and where nothing listens now. */
export async function unusedAddress(): Promise<LoopbackServer['address']> {
  const server = await loopbackServer();
  await server.close();
  return server.address;
}

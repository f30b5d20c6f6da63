import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';

/** Sends a file to the first client of a free loopback port, as `nc -l` would. Returns the port. */
export async function serveOnce(file: string | URL): Promise<number> {
  const server = createServer((socket) => {
    server.close();
    pipeline(createReadStream(file), socket, (error) => {
      if (!error) return;
      console.error(`Could not send the text: ${error.message}`);
      process.exitCode = 1;
    });
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return (server.address() as AddressInfo).port;
}

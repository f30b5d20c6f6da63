/** Sends a file to each client, and tells its parent the port. Argument: the path. */
import { createReadStream } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';

const server = createServer((socket) => {
  createReadStream(process.argv[2]!, { highWaterMark: 2 ** 20 }).pipe(socket);
});
server.listen(0, '127.0.0.1', () => process.send!((server.address() as AddressInfo).port));
process.on('disconnect', () => process.exit());

/** Serves the orders of the database that PGHOST, PGUSER and the like name. Argument: a port. */
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { exportServer } from './server.ts';

const server = exportServer({}, (error) => console.error(error.message));
await once(server.listen(Number(process.argv[2] ?? 8080), '127.0.0.1'), 'listening');
console.log(`Try: curl http://127.0.0.1:${(server.address() as AddressInfo).port}/orders`);

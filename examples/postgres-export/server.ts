import { createServer, type Server } from 'node:http';
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import { StreamEnvironment } from 'tidemark';
import { exportOrders, type Order } from './job.ts';
import { rowsOf } from './rows.ts';

const ORDERS = 'SELECT id, customer_id AS "customerId", note FROM orders ORDER BY id';

/** Answers `GET /orders` with a job of its own, which runs at the pace of that client. */
export function exportServer(database: pg.PoolConfig, report: (error: Error) => void): Server {
  // Two pools: if cursors could take every connection, their own look-ups would wait for ever.
  const cursors = new pg.Pool({ ...database, connectionTimeoutMillis: 10_000 }).on('error', report);
  const lookUps = new pg.Pool(database).on('error', report);

  async function nameOf(id: number): Promise<string | null> {
    const query = 'SELECT name FROM customers WHERE id = $1';
    const { rows } = await lookUps.query<{ name: string }>(query, [id]);
    return rows[0]?.name ?? null;
  }

  const server = createServer((request, response) => {
    if (request.method !== 'GET' || request.url !== '/orders') {
      return void response.writeHead(404).end();
    }
    const orders = new StreamEnvironment().fromIterable(rowsOf<Order>(cursors, ORDERS));
    response.setHeader('content-type', 'application/x-ndjson');
    // A disconnect cancels the job, which closes the cursor. A failure cuts the response off, so
    // that the client cannot take half an export for a whole one.
    pipeline(exportOrders(orders, nameOf).toReadable(), response).catch(
      (error: NodeJS.ErrnoException) => {
        if (error.code !== 'ERR_STREAM_PREMATURE_CLOSE') report(error);
      },
    );
  });
  return server.once('close', () => void Promise.all([cursors.end(), lookUps.end()]));
}

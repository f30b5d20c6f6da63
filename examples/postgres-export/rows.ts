import type { Pool } from 'pg';
import Cursor from 'pg-cursor';

const BATCH = 100;

/** The rows of a query. A batch is fetched only when the one before has been taken. */
export async function* rowsOf<R>(pool: Pool, query: string): AsyncGenerator<R> {
  const client = await pool.connect();
  // A lost connection fails the next read; without a listener it would end the process too.
  const ignore = () => {};
  client.on('error', ignore);
  const cursor = client.query(new Cursor<R>(query));
  let broken = false;
  try {
    for (let rows; (rows = await cursor.read(BATCH)).length > 0;) yield* rows;
  } catch (error) {
    broken = true;
    throw error;
  } finally {
    if (!broken) await cursor.close();
    client.off('error', ignore);
    client.release(broken);
  }
}

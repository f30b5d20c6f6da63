import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { startScript, until } from '../../test/support/index.ts';
import { startPostgres } from '../../test/support/servers/postgres.ts';
import { exportServer } from './server.ts';

const LARGE = 10_000;
let postgres;
let admin;

beforeAll(async () => {
  postgres = await startPostgres();
  admin = new pg.Client(postgres.config);
  await admin.connect();
});
afterAll(async () => {
  await admin?.end();
  await postgres?.stop();
});
beforeEach(async () => {
  await admin.query('DROP SCHEMA public CASCADE; CREATE SCHEMA public');
  await admin.query(readFileSync(new URL('schema.sql', import.meta.url), 'utf8'));
});

const one = async (query) => Object.values((await admin.query(query)).rows[0])[0];
const CURSORS = `pg_stat_activity WHERE query LIKE '%FROM orders%' AND state <> 'idle' AND pid <> pg_backend_pid()`;
const openCursors = () => one(`SELECT count(*)::int FROM ${CURSORS}`);
const fetched = () => one('SELECT last_value::int FROM fetched');

/** Requests 100 MB of orders, counted by the database as it makes them, and reads none. */
async function stalledExport() {
  await admin.query(`
    INSERT INTO orders SELECT n, 1, '' FROM generate_series(2001, ${LARGE}) n;
    ALTER TABLE orders RENAME TO stored;
    CREATE SEQUENCE fetched;
    CREATE FUNCTION counted_note() RETURNS text STABLE LANGUAGE plpgsql
      AS $$ BEGIN PERFORM nextval('fetched'); RETURN repeat('x', 10000); END $$;
    CREATE VIEW orders AS SELECT id, customer_id, counted_note() AS note FROM stored;`);
  const errors = [];
  const database = { ...postgres.config, options: '-c enable_sort=off' };
  const server = exportServer(database, (error) => errors.push(error));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const [response] = await once(
    get(`http://127.0.0.1:${server.address().port}/orders`),
    'response',
  );
  let [count, still] = [0, 0];
  await until(async () => {
    const now = await fetched();
    [count, still] = [now, now === count ? still + 1 : 0];
    return still === 200;
  }, 'the cursor to stand still');
  expect(count).toBeGreaterThan(100);
  expect(count).toBeLessThan(LARGE / 4);
  expect(await openCursors()).toBe(1);
  return { response, errors, count };
}

test('main.ts sends every order, chunked and in order', async () => {
  const { host, port, user, database, password } = postgres.config;
  const env = {
    PGHOST: host,
    PGPORT: `${port}`,
    PGUSER: user,
    PGDATABASE: database,
    PGPASSWORD: password,
  };
  const main = startScript('examples/postgres-export/main.ts', ['0'], { env });
  await main.printed('/orders');
  const response = await fetch(/http:\S+/.exec(main.stdout)[0]);
  expect(response.headers.get('transfer-encoding')).toBe('chunked');
  const lines = (await response.text()).trimEnd().split('\n');
  const joined = await admin.query(
    'SELECT o.id, name AS customer, note FROM orders o LEFT JOIN customers c ON c.id = customer_id ORDER BY 1',
  );
  expect(lines).toHaveLength(2000);
  expect(lines.map((line) => JSON.parse(line))).toEqual(joined.rows);
});

test('a slow client slows the cursor, and misses nothing', async () => {
  const { response, errors } = await stalledExport();
  const lines = (await text(response)).trimEnd().split('\n');
  expect(lines.map((line) => JSON.parse(line).id)).toEqual(
    Array.from({ length: LARGE }, (_, index) => index + 1),
  );
  expect(await fetched()).toBe(LARGE);
  expect(errors).toEqual([]);
});

test('a disconnect closes the cursor, with the rest unread', async () => {
  const { response, errors } = await stalledExport();
  response.destroy();
  await until(async () => (await openCursors()) === 0);
  expect(await fetched()).toBeLessThan(LARGE / 4);
  expect(errors).toEqual([]);
});

test('a lost database connection cuts the response off', async () => {
  const { response, errors } = await stalledExport();
  await admin.query(`SELECT pg_terminate_backend(pid) FROM ${CURSORS}`);
  await expect(text(response)).rejects.toThrow('aborted');
  expect((await until(() => errors[0])).message).toMatch(/terminat/i);
});

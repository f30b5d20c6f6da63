import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { StreamEnvironment } from 'tidemark';
import { jsonLines } from 'tidemark/connectors';
import { redisSource } from 'tidemark/connectors/redis';
import { expect, onTestFinished, test } from 'vitest';
import { outputOf, startScript, tempDir, until } from '../../test/support/index.ts';
import { startRedis } from '../../test/support/servers/redis.ts';
import { writeInvoices, type Invoice, type Order } from './job.ts';

const ORDERS: Order[] = [
  { number: 1, items: [{ price: 250, quantity: 2 }] },
  { number: 2, items: [] },
  { number: 3, items: [{ price: 100, quantity: 1 }] },
];

async function queueOfOrders() {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  for (const order of ORDERS)
    await redis.client.xAdd('orders', '*', { data: JSON.stringify(order) });
  const pending = async () => (await redis.client.xPending('orders', 'billing')).pending;
  return { url: redis.url, pending };
}

test('orders stay pending while a write hangs or fails, and are acknowledged once it is done', async () => {
  const { url, pending } = await queueOfOrders();
  const dir = tempDir();
  function start(write: (invoice: Invoice) => Promise<void>) {
    const env = new StreamEnvironment({ checkpoints: { dir }, restart: { strategy: 'none' } });
    const source = redisSource({
      url,
      stream: 'orders',
      groupId: 'billing',
      format: jsonLines<Order>(),
    });
    writeInvoices(
      env
        .addSource(source)
        .uid('orders')
        .map(({ value }) => value),
      write,
    );
    return env.start();
  }

  let fail: ((error: Error) => void) | undefined;
  const broken = await start(() => new Promise((_, reject) => (fail = reject)));
  await until(() => fail);
  const checkpoint = broken.checkpoint().then(
    () => 'complete',
    () => 'failed',
  );
  expect(await pending()).toBe(3);
  fail!(new Error('the database is down'));
  await expect(broken.result).rejects.toThrow('the database is down');
  expect([await checkpoint, await pending()]).toEqual(['failed', 3]);

  const written: Invoice[] = [];
  const job = await start(async (invoice) => void written.push(invoice));
  onTestFinished(() => job.cancel());
  await until(() => written.length === 2);
  await job.checkpoint();
  await until(async () => (await pending()) === 0);
  expect(written).toEqual([
    { order: 1, total: 500 },
    { order: 3, total: 100 },
  ]);
});

test('main.ts writes the invoices, and leaves nothing pending when it is interrupted', async () => {
  const { url, pending } = await queueOfOrders();
  const dir = tempDir();
  const child = startScript('examples/ack-after-write/main.ts', [url, dir]);
  await child.printed('3.json');
  child.process.kill('SIGINT');
  await outputOf(child);
  expect(readFileSync(join(dir, 'invoices/1.json'), 'utf8')).toBe('{"order":1,"total":500}');
  expect(await pending()).toBe(0);
});

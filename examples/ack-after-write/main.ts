// With Redis running: main.ts redis://127.0.0.1:6379 out
// Then: redis-cli XADD orders '*' data '{"number":1,"items":[{"price":250,"quantity":2}]}'
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { StreamEnvironment } from 'tidemark';
import { jsonLines } from 'tidemark/connectors';
import { redisSource } from 'tidemark/connectors/redis';
import { z } from 'zod';
import { writeInvoices } from './job.ts';

const [url, dir] = process.argv.slice(2);
if (url === undefined || dir === undefined) {
  console.error('Usage: main.ts REDIS_URL DIRECTORY');
  process.exit(2);
}
await mkdir(join(dir, 'invoices'), { recursive: true });

// The number goes into a file's name, so it has to be one.
const order = z.object({
  number: z.int(),
  items: z.array(z.object({ price: z.int(), quantity: z.int() })),
});

const env = new StreamEnvironment({
  checkpoints: { dir: join(dir, 'checkpoints'), interval: '1s' },
});
const orders = env
  .addSource(redisSource({ url, stream: 'orders', groupId: 'billing', format: jsonLines() }))
  .uid('orders')
  .map(({ value }) => value)
  .validate(order);
writeInvoices(orders, async (invoice) => {
  const path = join(dir, 'invoices', `${invoice.order}.json`);
  await writeFile(path, JSON.stringify(invoice), { flush: true });
  console.log(`Wrote ${path}`);
});

const job = await env.start();
process.once('SIGINT', () => void job.stop());
await job.result;

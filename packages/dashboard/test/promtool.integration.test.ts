import { expect, test } from 'vitest';
import { start } from '../../../test/support/index.ts';
import { installed } from './support/browser.ts';
import { served, shop } from './support/shop.ts';

async function check(text) {
  const child = start(await installed('promtool', 'prometheus'), ['check', 'metrics']);
  child.process.stdin.end(text);
  const { code, stdout, stderr } = await child.exited;
  return { code, output: stdout + stderr };
}

test('promtool accepts /metrics before, during and after a job', async () => {
  const scrape = async ({ get }) => (await get('/metrics')).body;
  const scrapes = [await scrape(await served(new Promise(() => {})))];
  const dashboard = await shop();
  const { env, job, orders, refunds } = dashboard;
  scrapes.push(await scrape(dashboard));
  await orders.emit(5, 1000);
  await orders.watermark(500);
  await job.checkpoint();
  await env.clock.advance('5s');
  scrapes.push(await scrape(dashboard));
  await orders.end();
  await refunds.end();
  await job.result;
  scrapes.push(await scrape(dashboard));

  for (const family of ['latency_seconds_sum', 'user_total', 'user_value', 'user_observations_sum'])
    expect(scrapes[2]).toContain(`\ntidemark_${family}{`);
  for (const text of scrapes) expect(await check(text)).toEqual({ code: 0, output: '' });
  // The tool does read what it is given.
  expect((await check(scrapes[2].replaceAll('\\"', '"'))).code).not.toBe(0);
});

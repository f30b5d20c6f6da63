import { setTimeout } from 'node:timers/promises';
import { StreamEnvironment, tumblingWindows, WatermarkStrategy } from 'tidemark';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { until } from '../../../test/support/index.ts';
import { launchBrowser } from './support/browser.ts';
import { MARKED_UP, served, shop } from './support/shop.ts';

let browser;
beforeAll(async () => void (browser = await launchBrowser()));
afterAll(() => browser?.close());

/** `complaints` has what the page threw, what its policy refused and what it asked of other servers. */
async function visit(url, options = {}) {
  const page = await browser.newPage(options);
  onTestFinished(() => page.close());
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error));
  page.on('console', (message) => complaints.push(message.text()));
  page.on('request', (request) => request.url().startsWith(url) || complaints.push(request.url()));
  await page.goto(url);
  return { page, complaints };
}

test('numbers move, and a silent input is named as the cause of a stall until it speaks', async () => {
  let silent = true;
  async function* ticks(wanted) {
    for (; ; await setTimeout(20)) yield wanted() ? [Date.now()] : [];
  }
  const env = new StreamEnvironment({ logger: false });
  const input = (name, wanted) =>
    env
      .fromIterable(ticks(wanted))
      .name(name)
      .flatMap((times) => times)
      .assignTimestampsAndWatermarks(
        WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((time) => time),
      )
      .name(`time of ${name}`);
  input('orders', () => true)
    .union(input('refunds', () => !silent))
    .windowAll(tumblingWindows(100))
    .reduce((a) => a)
    .addSink(() => {});
  const job = await env.start();
  onTestFinished(() => job.cancel());
  const { url, close } = await served(job);
  const { page, complaints } = await visit(url);

  const emitted = page.locator('tr:has(td:text-is("orders")) td').nth(2);
  const count = async () => Number((await emitted.textContent()).replaceAll(',', ''));
  const first = await count();
  await until(async () => (await count()) > first);
  await page
    .locator('.operator .rate', { hasText: /[1-9].*\/s/ })
    .first()
    .waitFor();

  expect(await page.locator('.stall').textContent()).toMatch(/"refunds".*withIdleness/s);
  expect(await page.locator('.holds .name').allTextContents()).toEqual(['time of refunds']);
  silent = false;
  await page.locator('.stall').waitFor({ state: 'detached' });
  expect(await page.locator('.holds').count()).toBe(0);
  expect(complaints).toEqual([]);

  expect(await page.locator('#offline').isVisible()).toBe(false);
  await close();
  await page.locator('#offline').waitFor();
});

test('names and messages with HTML in them stay text, when loaded and when refreshed', async () => {
  const { url, job, orders } = await shop();
  const { page, complaints } = await visit(url);
  await orders.emit(-1, 0).catch(() => {});
  await expect(job.result).rejects.toThrow();
  await page.locator('#status.failed').waitFor();

  expect(await page.locator('.operator .name').allTextContents()).toContain(MARKED_UP);
  expect(await page.locator('.operator').nth(2).getAttribute('title')).toContain(MARKED_UP);
  expect(await page.locator('td').allTextContents()).toContain(MARKED_UP);
  expect(await page.locator('.problems pre').first().textContent()).toContain(MARKED_UP);
  expect(await page.locator('img:not(h1 img)').count()).toBe(0);
  expect(await page.title()).toBe('Tidemark: failed');
  expect(complaints).toEqual([]);
});

test('a page opened before the job starts comes to show its graph', async () => {
  let start;
  const { url } = await served(new Promise((resolve) => (start = resolve)));
  const { page } = await visit(url);
  expect(await page.locator('#status').textContent()).toBe('starting');
  start((await shop()).job);
  await page.locator('.operator').first().waitFor();
  expect(await page.locator('.operator').count()).toBe(5);
});

test('it follows the colour scheme, and fits a narrow window', async () => {
  const { url } = await shop();
  const { page } = await visit(url, { viewport: { width: 360, height: 700 } });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  const brightness = async (colorScheme) => {
    await page.emulateMedia({ colorScheme });
    const colour = await page.evaluate('getComputedStyle(document.body).backgroundColor');
    return Number(/\d+/.exec(colour)[0]);
  };
  expect(await brightness('light')).toBeGreaterThan(200);
  expect(await brightness('dark')).toBeLessThan(50);
});

/**
 * Photographs job.ts in light, dark and a narrow window. docs/dashboard.png is its `light.png`.
 * `npx tsx --conditions=tidemark-source packages/dashboard/demo/screenshots.ts DIR`
 */
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { serveDashboard } from 'tidemark/dashboard';
import { launchBrowser } from '../test/support/browser.ts';

const folder = resolve(process.argv[2] ?? '.');
// Messages give paths from the working directory.
process.chdir(fileURLToPath(new URL('.', import.meta.url)));
const browser = await launchBrowser();
const { env, dir } = await import('./job.ts');
const job = await env.start();
const { url } = await serveDashboard(job, { port: 0 });
await setTimeout(32_000);
for (const [name, colorScheme, width, height] of [
  ['light', 'light', 1280, 800],
  ['dark', 'dark', 1280, 800],
  ['narrow', 'light', 390, 800],
]) {
  const page = await browser.newPage({ colorScheme, viewport: { width, height } });
  await page.goto(url);
  await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
  await page.close();
}
await Promise.all([job.cancel(), browser.close()]);
rmSync(dir, { recursive: true });

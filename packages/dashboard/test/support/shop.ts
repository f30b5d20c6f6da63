import { request } from 'node:http';
import { tumblingWindows } from 'tidemark';
import { serveDashboard } from 'tidemark/dashboard';
import { TestEnvironment, testSource } from 'tidemark/testkit';
import { onTestFinished } from 'vitest';

/** A name that means something in HTML, in an attribute and in a Prometheus label. */
export const MARKED_UP = `<img src=x onerror="document.title='ran'"> &amp; \\ \n</foreignObject>`;

/** A dashboard on a free port, closed when the test ends. */
export async function served(job, options = {}) {
  const dashboard = await serveDashboard(job, { port: 0, ...options });
  onTestFinished(() => dashboard.close());
  /** Unlike `fetch`, it can set the Host header. */
  const get = (path, init = {}) =>
    new Promise((resolve, reject) => {
      request(new URL(path, dashboard.url), { agent: false, ...init }, async (response) => {
        const body = Buffer.concat(await response.toArray()).toString();
        resolve({ status: response.statusCode, headers: response.headers, body });
      })
        .on('error', reject)
        .end();
    });
  return { ...dashboard, get };
}

/** On a fake clock: two inputs meet in a window, and two operators share a name. */
export async function shop(options = {}) {
  const env = new TestEnvironment({ parallelism: 2, ...options });
  const [orders, refunds] = [testSource(), testSource()];
  env
    .addSource(orders)
    .name('orders')
    .union(env.addSource(refunds).name('refunds'))
    .process({
      processElement(amount, ctx, out) {
        if (amount < 0) throw new Error(MARKED_UP);
        ctx.metrics.counter('salesCount').inc();
        ctx.metrics.gauge('last_ms').set(amount);
        ctx.metrics.histogram('amount', { buckets: [10, 100] }).observe(amount);
        out.collect(amount);
      },
    })
    .name(MARKED_UP)
    .uid('__proto__')
    .keyBy(() => 'all')
    .window(tumblingWindows('1m'))
    .sum()
    .name('totals')
    .uid('window')
    .addSink(() => {})
    .name('totals')
    .uid('sink');
  const job = await env.start();
  return { env, job, orders, refunds, ...(await served(job)) };
}

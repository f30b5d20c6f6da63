import { once } from 'node:events';
import { connect } from 'node:net';
import { StreamEnvironment, TidemarkError } from 'tidemark';
import { serveDashboard } from 'tidemark/dashboard';
import { expect, test } from 'vitest';
import { loopbackServer, outputOf, start, startCode } from '../../../test/support/index.ts';
import { INSTALL_TIMEOUT, projectWithPackage } from '../../../test/support/install.ts';
import { served, shop } from './support/shop.ts';

const never = new Promise(() => {});

test('it listens on loopback, only reads, and answers only to its own names', async () => {
  const { url, get } = await served(never, { allowedHosts: ['Jobs.test'] });
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  const statusFor = async (host, path = '/') => (await get(path, { headers: { host } })).status;
  for (const host of ['localhost:9', '127.0.0.1', '[::1]:80', 'jobs.TEST:8081'])
    expect(await statusFor(host), host).toBe(200);
  for (const host of ['other.test', 'localhost.other.test', '127.0.0.1.other.test:80'])
    for (const path of ['/', '/metrics', '/health']) expect(await statusFor(host, path)).toBe(403);
  expect((await get('/', { method: 'POST' })).status).toBe(405);
  expect((await get('/constructor')).status).toBe(404);
  expect(await get('/?a=b', { method: 'HEAD' })).toMatchObject({
    status: 200,
    body: '',
    headers: { 'content-security-policy': expect.stringMatching(/^default-src 'none'/) },
  });
});

test('a port in use is refused, and closing frees the port but leaves the job', async () => {
  const { address } = await loopbackServer();
  await expect(serveDashboard(never, address)).rejects.toMatchObject({
    code: 'DASHBOARD_LISTEN_FAILED',
    message: expect.stringContaining(`port ${address.port}`),
  });
  const { url, close, job } = await shop();
  await (await fetch(url)).text();
  await close();
  const again = await served(job, { port: Number(new URL(url).port) });
  expect((await again.get('/health')).status).toBe(200);
});

test.each([
  [never, { port: 70_000 }],
  [never, { port: '80' }],
  [never, { host: '' }],
  [never, { allowedHosts: 'jobs.test' }],
  [never, { allowedHosts: ['jobs.test:80'] }],
  [never, { prot: 0 }],
  [new StreamEnvironment(), { port: 0 }],
])('bad arguments are refused: %#', async (job, options) => {
  await expect(serveDashboard(job, options)).rejects.toMatchObject({ code: 'INVALID_OPTION' });
});

test('/health follows the job through a stall to its end', async () => {
  const { env, job, orders, refunds, get } = await shop();
  const health = () => get('/health').then(({ status, body }) => [status, JSON.parse(body)]);
  expect(await health()).toEqual([200, { status: 'running', stalled: false }]);
  await orders.emit(5, 1000);
  await env.clock.advance('5s');
  expect(await health()).toEqual([200, { status: 'running', stalled: true }]);
  await orders.end();
  await refunds.end();
  await job.result;
  expect(await health()).toEqual([200, { status: 'finished', stalled: false }]);
  expect((await get('/')).body).toContain('watermark ended');
});

test('a job that has not started, or could not, is unhealthy and says why', async () => {
  let fail;
  const { get } = await served(new Promise((_, reject) => (fail = reject)));
  expect((await get('/health')).status).toBe(503);
  expect((await get('/metrics')).body).toContain('tidemark_status{status="starting"} 1');
  fail(new TidemarkError('NO_INPUT', 'There is no <input>.'));
  expect((await get('/health')).body).toContain('failed');
  expect((await get('/')).body).toMatch(/NO_INPUT.*There is no &#60;input&#62;/s);
});

test('/metrics has exact values, and tells operators of one name apart', async () => {
  const { env, job, orders, refunds, get } = await shop();
  await orders.emit(5, 1000);
  await orders.emit(50, 3000);
  await orders.watermark(2500);
  expect((await get('/metrics')).body).toContain('{operator="totals",id="window"} -Inf');
  await refunds.watermark(2000);
  await env.clock.advance('3s');
  const { bytes } = await job.checkpoint();
  const odd = String.raw`operator="<img src=x onerror=\"document.title='ran'\"> &amp; \\ \n</foreignObject>",id="__proto__"`;
  const lines = (await get('/metrics')).body.split('\n');
  for (const line of [
    'status{status="running"} 1',
    'status{status="failed"} 0',
    'checkpoints_total 1',
    `last_checkpoint_size_bytes ${bytes}`,
    'records_in_total{operator="totals",id="window"} 2',
    'records_in_total{operator="totals",id="sink"} 0',
    'watermark_seconds{operator="totals",id="window"} 2',
    'watermark_lag_seconds{operator="totals",id="window"} 1',
    'latency_seconds_bucket{operator="totals",id="sink",le="0.0001"} ',
    `user_total{${odd},metric="salesCount"} 2`,
    `user_observations_bucket{${odd},metric="amount",le="10"} 1`,
    `user_observations_bucket{${odd},metric="amount",le="+Inf"} 2`,
    `user_observations_sum{${odd},metric="amount"} 55`,
  ])
    expect(lines).toContainEqual(
      line.endsWith(' ') ? expect.stringContaining(line) : `tidemark_${line}`,
    );
});

test('rates are right across a restart, and gone after the end', async () => {
  const { env, job, orders, get } = await shop();
  const readAfter = async (records) => {
    for (let n = 0; n < records; n++) await orders.emit(1, 0);
    await env.clock.advance('1s');
    return /Read by sources<\/span><b>(.*?)</.exec((await get('/')).body)[1];
  };
  expect(await readAfter(3)).toBe('3/s');
  expect(await readAfter(1)).toBe('1/s');
  await job.checkpoint();
  await job.crash();
  expect(await readAfter(7)).toBe('7/s');
  await job.cancel();
  expect(await readAfter(0)).toBe('–');
});

test('history is bounded', async () => {
  const { env, job, get } = await shop();
  for (let n = 0; n < 45; n++) {
    await job.checkpoint();
    await job.crash();
    await env.clock.advance('3s');
  }
  const { body } = await get('/');
  expect(body.match(/<rect /g)).toHaveLength(40);
  expect(body.match(/<li>/g)).toHaveLength(20);
  expect(/<polyline points="(.*?)"/.exec(body)[1].split(' ')).toHaveLength(120);
});

test('it neither hides a failure nor keeps the process alive, even with a client connected', async () => {
  const child = startCode(`
    import { StreamEnvironment } from 'tidemark';
    import { serveDashboard } from 'tidemark/dashboard';
    const env = new StreamEnvironment();
    env.fromIterable(process.stdin).addSink(() => { throw new Error('disk full'); });
    console.log((await serveDashboard(env.start(), { port: 0 })).url);
  `);
  await child.printed('/\n');
  const client = connect(new URL(child.stdout).port, '127.0.0.1').on('error', () => {});
  await once(client, 'connect');
  child.process.stdin.end('go');
  expect((await child.exited).stderr).toContain('disk full');
});

test(
  'the installed package serves all that the page loads',
  { timeout: INSTALL_TIMEOUT },
  async () => {
    const cwd = await projectWithPackage({
      'main.js': `
      import { StreamEnvironment } from 'tidemark';
      import { serveDashboard } from 'tidemark/dashboard';
      const env = new StreamEnvironment();
      env.fromIterable([1]).addSink(() => {});
      const { url } = await serveDashboard(await env.start(), { port: 0 });
      const page = await (await fetch(url)).text();
      console.log(page.match(/<foreignObject/g).length, 'operators');
      for (const [, path] of page.split('</head>')[0].matchAll(/(?:src|href)="(.*?)"/g)) {
        const { status, headers } = await fetch(new URL(path, url));
        console.log(status, headers.get('content-type').split(';')[0]);
      }`,
    });
    expect(await outputOf(start(process.execPath, ['main.js'], { cwd }))).toBe(
      '2 operators\n200 image/svg+xml\n200 text/css\n200 text/javascript\n',
    );
  },
);

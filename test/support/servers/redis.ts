/** A real redis-server on loopback. It imports no test runner, so benchmarks can use it too. */
import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from 'redis';
import { until } from '../until.ts';
import { aptInstall } from './apt.ts';

const HOST = '127.0.0.1';

export type RedisServer = Awaited<ReturnType<typeof startRedis>>;

/** Flags for a server that loses nothing when it is killed. */
export const DURABLE = ['--appendonly', 'yes', '--appendfsync', 'always'];

/** Installs Redis if it is missing, and starts a server of the caller's own. Call `stop`. */
export async function startRedis(flags: readonly string[] = []) {
  if (spawnSync('redis-server', ['--version']).error) await aptInstall('redis-server');
  const port = await freePort();
  const dir = mkdtempSync(join(tmpdir(), 'tidemark-redis-'));
  const url = `redis://${HOST}:${port}`;
  const client = createClient({ url, RESP: 2, socket: { reconnectStrategy: 20 } });
  client.on('error', () => {});
  let server: ChildProcess;
  const killNow = () => void server.kill('SIGKILL');

  async function start(): Promise<void> {
    const own = ['--bind', HOST, '--port', String(port), '--dir', dir, '--save', ''];
    server = spawn('redis-server', [...own, ...flags], { stdio: ['ignore', 'pipe', 'inherit'] });
    let log = '';
    server.stdout!.setEncoding('utf8').on('data', (text) => (log += text));
    const ready = () => log.includes('Ready to accept connections');
    await until(() => ready() || server.exitCode !== null, 'redis-server to start');
    if (!ready()) throw new Error(`redis-server did not start:\n${log}`);
  }

  async function kill(): Promise<void> {
    if (server.kill('SIGKILL')) await once(server, 'exit');
  }

  process.once('exit', killNow);
  await start();
  await client.connect();
  return {
    url,
    port,
    /** It reconnects after `kill` and `start`. */
    client,
    /** Sends SIGKILL, and keeps the data for `start`. */
    kill,
    start,
    async stop(): Promise<void> {
      process.off('exit', killNow);
      client.destroy();
      await kill();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}

export async function freePort(): Promise<number> {
  const probe = createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** A real PostgreSQL server on loopback, with a throwaway data directory. */
import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { until } from '../until.ts';
import { aptInstall } from './apt.ts';
import { freePort } from './redis.ts';

const HOST = '127.0.0.1';
const VERSIONS = '/usr/lib/postgresql';

function findPrograms(): string | undefined {
  return (existsSync(VERSIONS) ? readdirSync(VERSIONS) : [])
    .map((version) => join(VERSIONS, version, 'bin'))
    .findLast((bin) => existsSync(join(bin, 'initdb')));
}

/** PostgreSQL refuses to run as root. */
function unprivileged(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** Installs PostgreSQL if it is missing, and starts a server of the caller's own. Call `stop`. */
export async function startPostgres() {
  if (!findPrograms()) await aptInstall('postgresql');
  const bin = findPrograms()!;
  const [port, password, owner] = [await freePort(), randomUUID(), unprivileged()];
  const dir = mkdtempSync(join(tmpdir(), 'tidemark-postgres-'));
  writeFileSync(join(dir, 'password'), password);
  if (owner) chownSync(dir, owner.uid, owner.gid);
  const options = { cwd: dir, ...owner };
  const account = ['-U', 'tester', '-A', 'scram-sha-256', '--pwfile=password'];
  const layout = ['-D', 'data', '-E', 'UTF8', '--no-locale', '--no-sync'];
  await promisify(execFile)(join(bin, 'initdb'), [...layout, ...account], options);

  const flags = ['-D', 'data', '-h', HOST, '-p', String(port), '-k', '', '-F'];
  const server = spawn(join(bin, 'postgres'), flags, options);
  // SIGKILL would leave its child processes and shared memory behind.
  const quit = () => server.kill('SIGQUIT');
  process.once('exit', quit);
  async function stop(): Promise<void> {
    process.off('exit', quit);
    if (quit()) await once(server, 'exit');
    rmSync(dir, { recursive: true, force: true });
  }

  let log = '';
  server.stderr.setEncoding('utf8').on('data', (text) => (log += text));
  const ready = () => log.includes('ready to accept connections');
  await until(() => ready() || server.exitCode !== null, 'PostgreSQL to start');
  if (!ready()) {
    await stop();
    throw new Error(`PostgreSQL did not start:\n${log}`);
  }
  return { config: { host: HOST, port, user: 'tester', password, database: 'postgres' }, stop };
}

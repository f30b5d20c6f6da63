/**
 * Keeps two jobs out of one directory. The holder listens on a socket in it. The system closes that
 * when the process dies, however it dies, so a lock is live exactly if it takes a connection. A pid
 * file could not tell: in a container, every run has the same pid.
 */
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdir, realpath, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mistake } from '../../errors/error.ts';

const PREFIX = '.lock-';
/** A socket's whole path is limited to about 100 bytes. */
const LONGEST_DIRECTORY = 70;

/** Takes the lock, and returns what releases it. Two jobs that start in the same instant may both be refused. */
export async function lockDirectory(dir: string): Promise<() => Promise<void>> {
  const real = await realpath(dir);
  if (process.platform === 'win32') return lockByPipe(dir, real);
  const name = `${PREFIX}${process.pid}-${randomBytes(4).toString('hex')}`;
  return withShortPath(real, async (short) => {
    const server = await listen(join(short, name));
    const release = async () => {
      await once(server.close(), 'close');
      await rm(join(real, name), { force: true });
    };
    try {
      // Looking only after listening means that of two contenders, at least one sees the other.
      for (const other of await readdir(real)) {
        if (!other.startsWith(PREFIX) || other === name) continue;
        if (await isLive(join(short, other))) throw inUse(dir, `process ${other.split('-')[1]}`);
        await rm(join(real, other), { force: true });
      }
    } catch (error) {
      await release();
      throw error;
    }
    return release;
  });
}

async function lockByPipe(dir: string, real: string): Promise<() => Promise<void>> {
  const pipe = `\\\\.\\pipe\\tidemark-${createHash('sha256').update(real).digest('hex')}`;
  const server = await listen(pipe).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EADDRINUSE' ? inUse(dir, 'another process') : error;
  });
  return () => once(server.close(), 'close').then(() => {});
}

async function withShortPath<R>(dir: string, use: (short: string) => Promise<R>): Promise<R> {
  if (Buffer.byteLength(dir) <= LONGEST_DIRECTORY) return use(dir);
  const link = join(tmpdir(), `tm-${randomBytes(4).toString('hex')}`);
  await symlink(dir, link);
  return use(link).finally(() => rm(link, { force: true }));
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen({ path, exclusive: true }).unref(), 'listening');
  return server;
}

async function isLive(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    // Any other answer, such as a full backlog or no permission, does not show that it is dead.
    return !['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes((error as NodeJS.ErrnoException).code!);
  } finally {
    socket.destroy();
  }
}

function inUse(dir: string, holder: string): Error {
  return mistake(
    'CHECKPOINT_DIR_IN_USE',
    `Checkpoint directory ${dir} is in use by a job in ${holder}. Stop that job, or give each job a directory of its own.`,
  );
}

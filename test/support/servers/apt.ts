import { execFile } from 'node:child_process';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Test files run side by side, and apt refuses to update while another apt does. */
const LOCK = join(tmpdir(), 'tidemark-apt.lock');

/** Installs a Debian package, one caller at a time. Needs root. */
export async function aptInstall(name: string): Promise<void> {
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const command = [LOCK, 'apt-get', '-qy', '-o', 'DPkg::Lock::Timeout=300'];
  const apt = (...args: string[]) => promisify(execFile)('flock', [...command, ...args], { env });
  const install = () => apt('install', '--no-install-recommends', name);
  try {
    await install().catch(() => apt('update').then(install));
  } catch (cause) {
    throw new Error(`${name} is missing, and apt-get could not install it. Install it yourself.`, {
      cause,
    });
  }
}

/** The text of the suite, and the two ways by which it arrives. */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { seededRandom } from '../../harness/index.ts';

const BLOCK = 10_000;

/** Writes log lines of about 80 bytes, up to at least `size` bytes. Returns how many. */
export async function writeLines(path: string, size: number, word: string): Promise<number> {
  const random = seededRandom();
  const line = (_: unknown, index: number) =>
    `2026-01-01T00:00:00Z GET /${word}/${index} 200 ${'x'.repeat(random() * 80)}\n`;
  const block = Buffer.from(Array.from({ length: BLOCK }, line).join(''));
  const blocks = Math.ceil(size / block.length);
  const file = await open(path, 'w');
  for (let count = 0; count < blocks; count++) await file.appendFile(block);
  await file.close();
  return blocks * BLOCK;
}

/** Sends the file to each client, from another process, for as long as `use` runs. */
export async function serving<R>(path: string, use: (port: number) => Promise<R>): Promise<R> {
  const sender = fork(new URL('sender.ts', import.meta.url), [path]);
  try {
    const [port] = await once(sender, 'message');
    return await use(port as number);
  } finally {
    sender.kill();
  }
}

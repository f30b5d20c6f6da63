import type { BigIntStats } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { normalize } from 'node:path';
import { fileURLToPath } from 'node:url';
import { TidemarkError, type ErrorCode } from 'tidemark';
import { refuse, show } from '../options.ts';

/** Checks a path or a `file:` URL. A relative path stays relative. */
export function requirePath(value: unknown, owner: string): string {
  if (value instanceof URL && value.protocol === 'file:') return fileURLToPath(value);
  if (typeof value === 'string' && value !== '' && !value.includes('\0')) return normalize(value);
  return refuse(`${owner} takes a path or a file: URL, but was given ${show(value)}.`);
}

/** An error that a restart would only meet again. */
export function fatal(code: ErrorCode, message: string): TidemarkError {
  return new TidemarkError(code, message, { retryable: false });
}

/** Says what a failed system call was for. Other errors pass unchanged. */
export function explain(cause: unknown, code: ErrorCode, what: string, remedy: string): unknown {
  if (!(cause instanceof Error && 'syscall' in cause)) return cause;
  return new TidemarkError(code, `${what} (${cause.message}). ${remedy}.`, { cause });
}

export async function statIfExists(path: string): Promise<BigIntStats | undefined> {
  try {
    return await stat(path, { bigint: true });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
}

/** Makes a directory's entries durable. Windows has no call for that. */
export async function syncDirectory(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

export const unreadable =
  (path: string) =>
  (error: unknown): never => {
    const remedy = 'Check the path and its permissions';
    throw explain(error, 'FILE_READ_FAILED', `Could not read ${path}`, remedy);
  };

/** Gives a file's size. Checked before opening, since opening a pipe would wait for a writer. */
export async function requireFile(path: string): Promise<number> {
  const stats = await statIfExists(path);
  if (stats?.isFile()) return Number(stats.size);
  throw stats ? notAFile(path) : notFound(path);
}

export function notAFile(path: string): Error {
  return fatal('NOT_A_FILE', `${path} is not a regular file. Give the paths of files.`);
}

export function notFound(path: string): Error {
  return fatal(
    'FILE_NOT_FOUND',
    `There is no file ${path}. Check the path; a relative one starts at ${process.cwd()}.`,
  );
}

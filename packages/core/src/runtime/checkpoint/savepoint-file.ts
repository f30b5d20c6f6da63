/** A savepoint is a checkpoint in a file of the user's choosing, which Tidemark never removes. */
import { existsSync } from 'node:fs';
import { access, constants, mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { TidemarkError } from '../../errors/error.ts';
import { messageOf } from '../../errors/preview.ts';
import type { Checkpoint } from './checkpoint.ts';
import { readWhole, writeDurably } from './durable-file.ts';
import { decodeCheckpoint } from './format.ts';

/** `identity` tells one savepoint from another, wherever the file is kept. */
export async function readSavepoint(
  path: string,
): Promise<{ checkpoint: Checkpoint; identity: string }> {
  const bytes = await readWhole(path).catch(refuse(path, 'read'));
  const checkpoint = await decodeCheckpoint(bytes, path);
  const checksum = Buffer.from(bytes.subarray(-4)).toString('hex');
  return { checkpoint, identity: `${checkpoint.id}@${checkpoint.time}#${checksum}` };
}

/** Finds out early whether a savepoint could be written, before the job is stopped for it. */
export async function prepareSavepoint(path: string): Promise<void> {
  if (existsSync(path))
    refuse(path, 'written')(new Error('it exists already. Choose a new file name.'));
  await mkdir(dirname(path), { recursive: true })
    .then(() => access(dirname(path), constants.W_OK))
    .catch(refuse(path, 'written'));
}

export function writeSavepoint(path: string, parts: readonly Uint8Array[]): Promise<void> {
  return writeDurably(path, parts).catch(refuse(path, 'written'));
}

function refuse(path: string, verb: string): (cause: unknown) => never {
  return (cause) => {
    const message = `Savepoint ${path} could not be ${verb}: ${messageOf(cause)}`;
    throw new TidemarkError('SAVEPOINT_FAILED', message, { cause, retryable: false });
  };
}

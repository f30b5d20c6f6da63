import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { fatal } from './files.ts';

/**
 * The content of a gzip file from `offset` on, counted in its unpacked bytes. Gzip cannot be
 * entered in the middle, so `packed` is the whole file.
 */
export async function* gunzip(
  packed: AsyncIterable<Buffer>,
  offset: number,
  path: string,
): AsyncGenerator<Buffer> {
  let empty = true;
  async function* copies() {
    for await (const chunk of packed) {
      empty = false;
      yield Buffer.from(chunk);
    }
  }
  const unpacked = createGunzip({ chunkSize: 32 * 1024 });
  // A failure destroys the stream, and so comes out of the loop below.
  const feeding = pipeline(copies, unpacked).catch(() => {});
  try {
    for await (const chunk of unpacked as AsyncIterable<Buffer>) {
      if (offset < chunk.length) yield chunk.subarray(offset);
      offset = Math.max(offset - chunk.length, 0);
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    if (empty) return;
    throw fatal(
      'INVALID_GZIP',
      `${path} is not a whole gzip file (${message}). Replace it, or set compression: 'none' if it is not compressed.`,
    );
  } finally {
    unpacked.destroy();
    await feeding;
  }
}

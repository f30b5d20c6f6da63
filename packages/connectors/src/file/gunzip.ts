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
  const chunks = packed[Symbol.asyncIterator]();
  let length = 0;
  /** The length without the zeros at the end, which may be padding. */
  let dataLength = 0;
  async function next(): Promise<Buffer | undefined> {
    const { done, value } = await chunks.next();
    if (done) return undefined;
    const last = value.findLastIndex((byte) => byte !== 0);
    if (last >= 0) dataLength = length + last + 1;
    length += value.length;
    return value;
  }
  async function* copies() {
    for (let chunk; (chunk = await next());) yield Buffer.from(chunk);
  }
  const invalid = (why: string) =>
    fatal(
      'INVALID_GZIP',
      `${path} is not a whole gzip file (${why}). Replace it, or set compression: 'none' if it is not compressed.`,
    );
  const unpacked = createGunzip({ chunkSize: 32 * 1024 });
  // A failure destroys the stream, and so comes out of the loop below.
  const feeding = pipeline(copies, unpacked).catch(() => {});
  try {
    for await (const chunk of unpacked as AsyncIterable<Buffer>) {
      if (offset < chunk.length) yield chunk.subarray(offset);
      offset = Math.max(offset - chunk.length, 0);
    }
    // zlib takes a zero after a member for the end of the file, whatever follows it.
    const end = unpacked.bytesWritten;
    await feeding;
    while (dataLength <= end && (await next()));
    if (dataLength > end) throw invalid(`zeros at byte ${end} are followed by more data`);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    if (length > 0) throw invalid(message);
  } finally {
    unpacked.destroy();
    await feeding;
    await chunks.return?.();
  }
}

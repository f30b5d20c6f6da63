import type { Sink, StreamEnvironment } from 'tidemark';
import { bytes, tailSource } from 'tidemark/connectors';
import { open } from 'node:fs/promises';

/** Copies `from` to `to` while it grows. Once `written` resolves, the job copies the rest and ends. */
export function copyGrowingFile(
  env: StreamEnvironment,
  from: string,
  to: string,
  written: Promise<unknown>,
): void {
  env
    .addSource(tailSource(from, { format: bytes(), until: written, pollInterval: '50ms' }))
    .addSink(newFile(to));
}

/** One file that is visible while it grows, as those of `fileSink` are not. It overwrites nothing. */
function newFile(path: string): Sink<Uint8Array> {
  return {
    name: `file ${path}`,
    parallel: false,
    async createWriter() {
      const file = await open(path, 'ax');
      // The promise is backpressure: a slow disk slows the reading.
      return { write: (piece) => file.appendFile(piece), close: () => file.close() };
    },
  };
}

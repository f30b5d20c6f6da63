import type { Readable } from 'node:stream';
import type { Source } from 'tidemark';
import type { Decoder, Format } from '../formats/format.ts';
import { lines } from '../formats/lines.ts';
import { OptionReader, refuse, show } from '../options.ts';
import { READ_OPTIONS, readSettings, type ReadOptions } from '../text/read-options.ts';
import { RecordReader } from '../text/record-reader.ts';
import { Chunks } from './chunks.ts';

/** The options of {@link readableSource} and {@link stdinSource}. */
export interface ReadableSourceOptions<T = string> extends ReadOptions {
  /** Default: `lines()`. */
  readonly format?: Format<T>;
  /**
   * Leaves the stream open if the job ends before it does, such as a request that is still to be
   * answered. Default: it is destroyed.
   */
  readonly keepOpen?: boolean;
}

/**
 * Emits the records in a Node stream of bytes or text, each as soon as it is complete. The stream
 * is read at the job's pace, and only once: a restart goes on with the next unread record.
 */
export function readableSource<T = string>(
  stream: Readable,
  options: ReadableSourceOptions<T> = {},
): Source<NoInfer<T>> {
  if (typeof stream?.read !== 'function' || typeof stream.on !== 'function') {
    refuse(
      `readableSource takes a Node Readable, but was given ${show(stream)}. Convert a web stream with Readable.fromWeb.`,
    );
  }
  const source = streamSource('readableSource', 'stream', () => stream, options);
  // An error that comes before the job starts is the job's to report, and must not end the process.
  stream.on('error', () => {});
  return source;
}

/** Emits the records on standard input, each as soon as it is complete, until the input ends. */
export function stdinSource<T = string>(
  options: ReadableSourceOptions<T> = {},
): Source<NoInfer<T>> {
  return streamSource('stdinSource', 'stdin', () => process.stdin, options);
}

function streamSource<T>(
  owner: string,
  name: string,
  open: () => Readable,
  values: ReadableSourceOptions<T>,
): Source<T> {
  const options = new OptionReader(owner, values, ['format', 'keepOpen', ...READ_OPTIONS]);
  const format = options.format<T>('format', lines());
  const keepOpen = options.choice('keepOpen', [false, true]);
  // These outlive a restart. A new decoder would miss the header, and begin in mid-record.
  let chunks: Chunks | undefined;
  let decoder: Decoder<T> | undefined;
  let ended = false;
  const lasting: Format<T> = {
    extension: format.extension,
    createEncoder: () => format.createEncoder(),
    createDecoder: (settings) => (decoder ??= format.createDecoder(settings)),
  };
  const settings = { ...readSettings(options), format: lasting };
  return {
    name,
    guarantee: 'at-most-once',
    local: true,
    async run(ctx) {
      const restarted = chunks !== undefined;
      const input = (chunks ??= new Chunks(open(), name));
      const reader = new RecordReader(ctx, settings, { origin: name, output: ctx });
      if (restarted && !ended) await reader.read(new Uint8Array());
      for (let chunk; (chunk = await input.next(ctx.signal));) await reader.read(chunk);
      if (ctx.signal.aborted) return;
      ended = true;
      await reader.end();
    },
    jobEnded() {
      chunks?.release();
      chunks = decoder = undefined;
      ended = false;
      // One that has ended closes itself, unless it is a duplex that is still being written.
      if (!keepOpen && !open().readableEnded) open().destroy();
    },
  };
}

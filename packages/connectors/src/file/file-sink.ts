import type { Duration, Sink } from 'tidemark';
import type { Format } from '../formats/format.ts';
import { lines } from '../formats/lines.ts';
import { OptionReader, refuse, show } from '../options.ts';
import { requirePath } from './files.ts';
import { PartDirectory, type Part } from './part-directory.ts';
import { planRecovery, type WriterState } from './part-recovery.ts';
import { PartWriter, unwritableIn } from './part-writer.ts';

/** The options of {@link fileSink}. */
export interface FileSinkOptions<T = string> {
  /** Default: `lines()`. */
  readonly format?: Format<T>;
  /** Starts the files' names. Sinks that share a directory need one each. Default: `'part'`. */
  readonly prefix?: string;
  /** A file ends with the record that brings it to this many bytes. Default: 128 MiB. */
  readonly rollBytes?: number;
  /**
   * A file ends this long after its first record, and stays open across checkpoints until then.
   * Default: at each checkpoint, or after a minute in a job that takes none.
   */
  readonly rollInterval?: Duration;
}

/**
 * Writes records to files in a directory, which is made if need be. A file's name starts with a dot
 * until it has ended and a checkpoint covers it, so the visible files hold each record exactly
 * once, whatever crashes. Without checkpoints a file becomes visible as soon as it ends.
 */
export function fileSink<T = string>(dir: string | URL, options: FileSinkOptions<T> = {}): Sink<T> {
  const path = requirePath(dir, 'fileSink');
  const reader = new OptionReader('fileSink', options, [
    'format',
    'prefix',
    'rollBytes',
    'rollInterval',
  ]);
  const format = reader.format<T>('format', lines());
  const prefix = reader.text('prefix', 'part');
  if (/^\.|[/\\\0]/.test(prefix + format.extension)) {
    refuse(
      `The names of fileSink's files cannot start with a dot or hold a slash, but the prefix is ${show(prefix)} and the format's extension is ${show(format.extension)}.`,
    );
  }
  const rollBytes = reader.integer('rollBytes', 1, Infinity, 128 * 1024 * 1024);
  const interval = reader.delay('rollInterval', '1m');
  const rollsAtCheckpoints = options.rollInterval === undefined;
  const sink: Sink<T, Part[], WriterState> = {
    name: `files in ${path}`,
    guarantee: 'exactly-once',
    async createWriter(ctx) {
      const directory = new PartDirectory(path, prefix, format.extension);
      const recovery = await planRecovery(directory, ctx).catch(unwritableIn(directory));
      const rollInterval = ctx.checkpointing && rollsAtCheckpoints ? undefined : interval;
      return new PartWriter(ctx, { directory, format, rollBytes, rollInterval }, recovery);
    },
  };
  return sink;
}

import type { Source } from 'tidemark';
import type { Format } from '../formats/format.ts';
import { lines } from '../formats/lines.ts';
import { OptionReader, refuse } from '../options.ts';
import { READ_OPTIONS, readSettings, type ReadOptions } from '../text/read-options.ts';
import { fatal, requirePath } from './files.ts';
import { SplitReader, type FilePosition } from './split-reader.ts';

/** The options of {@link fileSource}. */
export interface FileSourceOptions<T> extends ReadOptions {
  /** Default: `lines()`. */
  readonly format?: Format<T>;
}

/**
 * Reads a file, or several, to the end. Each file is read in order by one subtask, and a restore
 * resumes at the exact record. It is an error if a file has shrunk or changed by then.
 */
export function fileSource<T = string>(
  path: string | URL | readonly (string | URL)[],
  options: FileSourceOptions<T> = {},
): Source<NoInfer<T>> {
  const paths = [path].flat().map((each) => requirePath(each, 'fileSource'));
  const listed = new Set<string>();
  for (const each of paths) {
    if (listed.has(each)) refuse(`fileSource was given ${each} twice. List each file once.`);
    listed.add(each);
  }
  const reader = new OptionReader('fileSource', options, ['format', ...READ_OPTIONS]);
  const settings = { format: reader.format<T>('format', lines()), ...readSettings(reader) };
  const source: Source<T, FilePosition> = {
    name: paths.length === 1 ? `file ${paths[0]}` : `${paths.length} files`,
    guarantee: 'exactly-once',
    parallel: paths.length > 1,
    run(ctx) {
      for (const [id, position] of ctx.restoredSplits) {
        if (position?.done === false && !listed.has(id)) throw halfRead(id);
      }
      return new SplitReader(ctx, settings).read(paths.filter((each) => ctx.ownsSplit(each)));
    },
  };
  return source;
}

// Going on would lose the rest of the file or, if only its path has changed, repeat its start.
function halfRead(path: string): Error {
  return fatal(
    'FILE_CHANGED',
    `The checkpoint stands in the middle of ${path}, which is no longer among the source's files. List it again, or start afresh with an empty checkpoint directory.`,
  );
}

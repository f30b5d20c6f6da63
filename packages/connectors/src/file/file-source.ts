import { dirname, sep } from 'node:path';
import type { Source, SourceContext } from 'tidemark';
import type { Format } from '../formats/format.ts';
import { lines } from '../formats/lines.ts';
import { OptionReader, refuse } from '../options.ts';
import { READ_OPTIONS, readSettings, type ReadOptions } from '../text/read-options.ts';
import { FileSet, type Paths } from './file-set.ts';
import { fatal, notFound, statIfExists, unreadable } from './files.ts';
import { POLL_OPTIONS, Poller, pollSettings, type PollOptions } from './poller.ts';
import { SplitReader, type FilePosition } from './split-reader.ts';

/** Each open file has a megabyte of buffers. */
const ABREAST = 64;

/** The options of {@link fileSource}. `pollInterval` and `until` need `watch`. */
export interface FileSourceOptions<T = string> extends ReadOptions, PollOptions {
  /** Default: `lines()`. */
  readonly format?: Format<T>;
  /** Default: `'auto'`, which unpacks the files whose names end in `.gz`. */
  readonly compression?: 'auto' | 'gzip' | 'none';
  /**
   * How many files a subtask reads at once. Default: 1, which reads them in order, or 64 with a
   * watermark strategy, since a file that waits for its turn holds back event time.
   */
  readonly concurrency?: number;
  /** Keeps looking for new files, and reads each once. They must appear whole. Default: false. */
  readonly watch?: boolean;
}

/**
 * Reads files, the files in directories, or those that match globs, to the end. Each file is read
 * in order by one subtask, and a restore resumes at the exact record. It is an error if a file has
 * shrunk or changed by then.
 */
export function fileSource<T = string>(
  paths: Paths,
  options: FileSourceOptions<T> = {},
): Source<NoInfer<T>> {
  const sets = FileSet.of(paths, 'fileSource');
  const reader = new OptionReader('fileSource', options, [
    'format',
    ...READ_OPTIONS,
    'compression',
    'concurrency',
    'watch',
    ...POLL_OPTIONS,
  ]);
  const settings = {
    format: reader.format<T>('format', lines()),
    ...readSettings(reader),
    compression: reader.choice('compression', ['auto', 'gzip', 'none']),
  };
  const chosen = reader.integer('concurrency', 1, 1024, 1);
  const watch = reader.choice('watch', [false, true]);
  const idle = POLL_OPTIONS.find((name) => !watch && options[name] !== undefined);
  if (idle) refuse(`The ${idle} option of fileSource does nothing without watch: true.`);
  const polling = pollSettings(reader, options.until);

  const named = new Map(sets.map((set, index) => [set.path, index]));

  async function run(ctx: SourceContext<T, FilePosition>): Promise<void> {
    const concurrency = options.concurrency === undefined && ctx.hasWatermarks ? ABREAST : chosen;
    // Listings can differ between subtasks, so only files that were named can be dealt out in turn.
    const owns = (file: string) =>
      named.has(file)
        ? named.get(file)! % ctx.parallelism === ctx.subtaskIndex
        : ctx.ownsSplit(file);
    const files = new SplitReader(ctx, { ...settings, concurrency, owns }, !watch);
    const poller = new Poller(ctx, polling);
    for (let first = true; !ctx.signal.aborted; first = false) {
      const last = !watch || poller.begin();
      const listed = await list(sets, watch, ctx.restoredSplits);
      for (const [id, position] of first ? ctx.restoredSplits : []) {
        if (position?.done === false && !listed.has(id)) throw halfRead(id);
      }
      for (const id of watch ? files.finished : []) {
        // If its whole directory is gone, that may be a mount which will come back.
        if (!listed.has(id) && (await statIfExists(dirname(id)))) files.forget(id);
      }
      await files.read([...listed].filter(owns));
      if (last) return;
      await poller.pause();
    }
  }

  const several = sets.length > 1 || sets.some((set) => set.isGlob || set.path.endsWith(sep));
  const local = options.until !== undefined;
  const source: Source<T, FilePosition> = {
    name: sets.length === 1 ? `file ${sets[0]!.path}` : `${sets.length} files`,
    guarantee: 'exactly-once',
    local,
    parallel: several && !local,
    run,
  };
  return source;
}

/** What leads nowhere is an error, unless the checkpoint shows that it once did not. */
async function list(
  sets: readonly FileSet[],
  watch: boolean,
  restored: ReadonlyMap<string, FilePosition | undefined>,
): Promise<Set<string>> {
  const listed = new Set<string>();
  for (const set of sets) {
    const paths = await set.list().catch(unreadable(set.path));
    const nothing = !paths || (paths.length === 0 && set.isGlob && !watch);
    const wasRead = () => [...restored].some(([id, position]) => position?.done && set.matches(id));
    if (nothing && !wasRead()) throw notFound(set.path);
    for (const path of paths ?? []) listed.add(path);
  }
  return listed;
}

// Going on would lose the rest of the file or, if only its path has changed, repeat its start.
function halfRead(path: string): Error {
  return fatal(
    'FILE_CHANGED',
    `The checkpoint stands in the middle of ${path}, which is no longer among the source's files. List it again, or start afresh with an empty checkpoint directory.`,
  );
}

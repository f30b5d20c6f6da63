import type { Duration, Source } from 'tidemark';
import { FileSet, type Paths } from '../file/file-set.ts';
import { POLL_OPTIONS, Poller, pollSettings, type PollOptions } from '../file/poller.ts';
import type { Format } from '../formats/format.ts';
import { lines } from '../formats/lines.ts';
import { gapPolicy, type GapOptions } from '../gaps.ts';
import { OptionReader, refuse } from '../options.ts';
import { READ_OPTIONS, readSettings, type ReadOptions } from '../text/read-options.ts';
import { Disk } from './disk.ts';
import { COMPRESSED } from './listing.ts';
import type { Log } from './log.ts';
import type { TailContext, TailPosition, TailSettings } from './settings.ts';
import { Tracker } from './tracker.ts';

/** The options of {@link tailSource}. */
export interface TailSourceOptions<T = string> extends ReadOptions, PollOptions, GapOptions {
  /** Default: `lines()`. With `bytes()` the records are the file's raw bytes. */
  readonly format?: Format<T>;
  /**
   * Where to start in the files that exist when the job first runs: at their `'earliest'` record
   * (default), or after the `'latest'`.
   */
  readonly startFrom?: 'earliest' | 'latest';
  /** How long a writer may go on with a rotated file. The next file waits. Default: `'1s'`. */
  readonly rotationGrace?: Duration;
}

/**
 * Follows growing files, through rotation by rename or by copy and truncation, and waits for those
 * that do not exist yet. A restore resumes at the exact record, in the rotated file if need be.
 */
export function tailSource<T = string>(
  paths: Paths,
  options: TailSourceOptions<T> = {},
): Source<NoInfer<T>> {
  const sets = FileSet.of(paths, 'tailSource');
  const packed = sets.find((set) => COMPRESSED.test(set.path));
  if (packed)
    refuse(`tailSource cannot follow ${packed.path}, which is compressed. Use fileSource.`);
  const reader = new OptionReader('tailSource', options, [
    'format',
    ...READ_OPTIONS,
    ...POLL_OPTIONS,
    'startFrom',
    'rotationGrace',
    'onGap',
  ]);
  const settings: TailSettings<T> = {
    format: reader.format<T>('format', lines()),
    ...readSettings(reader),
    startFrom: reader.choice('startFrom', ['earliest', 'latest']),
    rotationGrace: reader.delay('rotationGrace', '1s'),
    onGap: gapPolicy(reader),
  };
  const polling = pollSettings(reader, options.until);
  const source: Source<T, TailPosition> = {
    name: `tail ${sets.map((set) => set.path).join(', ')}`,
    guarantee: 'exactly-once',
    local: options.until !== undefined,
    run: (ctx) => follow(ctx, settings, sets, new Poller(ctx, polling)),
  };
  return source;
}

/** Looks go on under backpressure, so that a file is open before it is rotated away. */
async function follow<T>(
  ctx: TailContext<T>,
  settings: TailSettings<T>,
  sets: FileSet[],
  poller: Poller,
): Promise<void> {
  const disk = new Disk();
  const tracker = new Tracker(ctx, settings, sets, disk);
  const { logs } = tracker;
  const reading = new Map<Log<T>, Promise<void>>();
  const failures: unknown[] = [];
  ctx.onCheckpoint(() => logs.forEach((log) => log.storePosition()));
  ctx.onClose(async () => {
    await Promise.all(reading.values());
    await disk.close();
  });

  async function read(log: Log<T>, last: boolean): Promise<void> {
    await log.read(last).catch((error) => failures.push(error));
    reading.delete(log);
    if (failures.length > 0 || log.finished || (poller.ending && !last)) poller.wake();
  }

  for (let first = true; !ctx.signal.aborted; first = false) {
    if (failures.length > 0) throw failures[0];
    if (poller.ending && logs.size > 0 && [...logs.values()].every((it) => it.finished)) return;
    const last = poller.begin();
    const looked = await disk.inTurn(() => tracker.look(last).then(() => true));
    for (const log of looked ? logs.values() : []) {
      if (reading.has(log) || log.finished) continue;
      if (log.files.length > 0) reading.set(log, read(log, last));
      else if (logs.delete(log.path)) ctx.forgetSplit(log.path);
    }
    if (looked && logs.size === 0) {
      if (last) return;
      const message = `There is no file ${sets.map((set) => set.path).join(' or ')} yet, so the source waits. A relative path starts at ${process.cwd()}.`;
      if (first) ctx.warn('FILE_AWAITED', message);
    }
    if (!looked || failures.length > 0) poller.wake();
    await poller.pause();
  }
}

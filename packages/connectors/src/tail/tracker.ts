import { unreadable } from '../file/files.ts';
import type { FileSet } from '../file/file-set.ts';
import { reportGap } from '../gaps.ts';
import type { Disk } from './disk.ts';
import { findRenamed, keyOf, Lister, type Entry } from './listing.ts';
import { Log } from './log.ts';
import { endOfHole, SAMPLE_BYTES } from './mark.ts';
import { type TailContext, type TailSettings } from './settings.ts';
import { TailedFile, type Likeness } from './tailed-file.ts';

/** A file system's clock can be this far behind the process's. */
const CLOCK_SLACK = 2000;

/** The entries of a listing that are no known file, by key. */
type Unclaimed = Map<string, Entry>;

/** Works out, at each look, which file on disk is which: renamed, truncated, copied, gone or new. */
export class Tracker<T> {
  readonly logs = new Map<string, Log<T>>();
  readonly #ctx: TailContext<T>;
  readonly #settings: TailSettings<T>;
  readonly #disk: Disk;
  readonly #lister: Lister;

  constructor(ctx: TailContext<T>, settings: TailSettings<T>, sets: FileSet[], disk: Disk) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#disk = disk;
    this.#lister = new Lister(sets);
    for (const path of ctx.restoredSplits.keys()) this.#logAt(path);
  }

  /** Brings the logs up to date. It needs a turn of the disk. `last` says that no writer is left. */
  async look(last: boolean): Promise<void> {
    const began = Date.now();
    let unclaimed: Unclaimed;
    // A copy is made before the truncation, so a listing from after the truncation has it.
    do {
      const entries = await this.#lister.list(new Set(this.logs.keys()));
      unclaimed = new Map(entries.map((entry) => [keyOf(entry.stats), entry]));
    } while (!(await this.#locateAll(unclaimed, last)));

    for (const log of this.logs.values()) {
      for (const file of log.files.filter(({ lost }) => lost === 'missing')) {
        await this.#replace(log, file, unclaimed);
      }
    }
    const followed = new Set(this.logs.keys());
    const byPath = new Map(Array.from(unclaimed.values(), (entry) => [entry.path, entry]));
    for (const entry of unclaimed.values()) {
      if (await this.#mayBeCopy(entry, byPath.get(entry.log))) continue;
      await this.#follow(entry, this.#predatesJob(entry, followed.has(entry.log)));
    }
    if (this.#ctx.position) return;
    this.#ctx.position = { since: began };
    // Until this is stored, a restart would start at a later end.
    if (this.#settings.startFrom === 'latest' && this.#ctx.checkpointing)
      this.#ctx.requestCheckpoint();
  }

  /** False if a file has gone missing. */
  async #locateAll(unclaimed: Unclaimed, last: boolean): Promise<boolean> {
    let allFound = true;
    for (const log of this.logs.values()) {
      for (const file of log.files.filter(({ lost }) => !lost)) {
        if (await this.#locate(log, file, unclaimed, last).catch(unreadable(log.path))) continue;
        if (file.entry) await this.#disk.release(file.entry);
        file.lost = 'missing';
        allFound = false;
      }
    }
    return allFound;
  }

  /** Finds a file by its inode, and checks that it still holds what was read. */
  async #locate(log: Log<T>, file: TailedFile, unclaimed: Unclaimed, last: boolean) {
    const before = file.entry;
    const listed = before
      ? unclaimed.get(keyOf(before.stats))
      : await this.#firstThat('same', file, unclaimed, (it) => it.stats.ino === file.inode);
    const held = before && this.#disk.held(before);
    let entry = listed;
    if (held) entry ??= { ...before, stats: await held.stat({ bigint: true }) };
    else if (!file.retired) entry ??= await findRenamed(log.path, file.inode);
    if (!entry) return false;

    if (file.suspect || !before || stampOf(entry) !== stampOf(before)) {
      const likeness = await this.#disk.use(entry, (handle) => file.compare(handle));
      const now = this.#ctx.clock.now();
      // A network mount can show an older state for a while.
      file.shortSince = likeness === 'shorter' ? (file.shortSince ?? now) : undefined;
      const patient = !last && now - (file.shortSince ?? -Infinity) < this.#settings.rotationGrace;
      if (likeness !== 'same' && !patient) return false;
      file.suspect = likeness !== 'same';
    }
    unclaimed.delete(keyOf(entry.stats));
    await this.#place(file, entry, listed?.path === log.path);
    return true;
  }

  /** Goes on in the copy of a missing file, if there is one. */
  async #replace(log: Log<T>, file: TailedFile, unclaimed: Unclaimed): Promise<void> {
    const rotated = (entry: Entry) => entry.log === log.path && entry.path !== log.path;
    // After a move to another disk even the live file has a new inode. A first line is no proof.
    const moved = !file.entry && file.mark.end - file.mark.start >= SAMPLE_BYTES;
    const eligible = (it: Entry) => !file.blank && (rotated(it) || (moved && it.log === log.path));
    let copy = await this.#firstThat('same', file, unclaimed, eligible);
    if (!copy && !file.retired) {
      // What was written between the copy and the truncation is not in the copy.
      copy = await this.#firstThat('shorter', file, unclaimed, rotated);
      const end = Number(copy?.stats.size);
      if (copy) await this.#disk.use(copy, (handle) => file.cover(handle, file.mark.start, end));
    }
    if (copy) {
      await this.#place(file, copy, copy.path === log.path);
      unclaimed.delete(keyOf(copy.stats));
      file.lost = file.shortSince = undefined;
      // Nobody writes to a copy.
      file.activeAt = -Infinity;
      return;
    }
    if (!file.retired && !file.entry) {
      this.#gap(
        `The file that was ${log.path} at the checkpoint has since been deleted, compressed or truncated, so whatever followed its byte ${file.cursor} cannot be read`,
      );
    } else if (file.cursor < file.size) {
      this.#gap(
        `${file.entry!.path} was truncated or deleted with ${file.size - file.cursor} bytes unread`,
      );
    }
    file.lost = 'gone';
  }

  /** Whether what a new file holds is not wanted, since it was there before the job. */
  #predatesJob({ named, stats }: Entry, followed: boolean): boolean {
    const since = this.#ctx.position?.since;
    if (since === undefined) return this.#settings.startFrom === 'latest' || !named;
    return !named && !followed && stats.mtimeMs < since - CLOCK_SLACK;
  }

  /**
   * A copy of the live file is left alone until the truncation that follows it shows how much of it
   * is new. `fresh` is the live file, if this look is the first to find it.
   */
  async #mayBeCopy(entry: Entry, fresh: Entry | undefined): Promise<boolean> {
    const live = this.logs.get(entry.log)?.live;
    const original = live?.entry ?? fresh;
    if (!original || entry.path === entry.log) return false;
    // An earlier generation can hold the very same lines.
    if (!live && entry.stats.birthtimeNs < original.stats.birthtimeNs) return false;
    const copy = new TailedFile({ inode: entry.stats.ino });
    await this.#disk.use(entry, (handle) => copy.cover(handle, 0, Number(entry.stats.size)));
    return this.#disk.use(original, async (handle) => {
      if ((await copy.compare(handle)) === 'same') return true;
      return live !== undefined && (await live.compare(handle)) !== 'same';
    });
  }

  /** Starts to follow a file, from its start or with `skip` from its end. */
  async #follow(entry: Entry, skip: boolean): Promise<void> {
    const file = new TailedFile({ inode: entry.stats.ino });
    const live = entry.path === entry.log;
    file.retired = skip && !live;
    await this.#place(file, entry, live);
    if (skip && !file.blank) {
      await this.#disk.use(entry, (handle) => file.cover(handle, file.mark.start, file.size));
      file.skipTo = file.size;
      if (!live) file.cursor = file.size;
    }
    this.#logAt(entry.log).add(file);
  }

  async #place(file: TailedFile, entry: Entry, live: boolean): Promise<void> {
    if (!file.retired) await this.#disk.hold(entry);
    const [now, size] = [this.#ctx.clock.now(), Number(entry.stats.size)];
    if (file.blank && size !== file.cursor) {
      // Leading zeros are data in raw bytes.
      const raw = this.#settings.format.extension === '.bin';
      await this.#disk.use(entry, async (handle) => {
        await file.begin(handle, raw ? 0 : await endOfHole(handle, this.#ctx.signal));
      });
    }
    if (size > file.size || (!live && file.rotatedAt === undefined)) file.activeAt = now;
    file.rotatedAt = live ? undefined : (file.rotatedAt ?? now);
    file.entry = entry;
    file.inode = entry.stats.ino;
    file.size = size;
  }

  async #firstThat(
    likeness: Likeness,
    file: TailedFile,
    unclaimed: Unclaimed,
    eligible: (entry: Entry) => boolean,
  ): Promise<Entry | undefined> {
    for (const entry of [...unclaimed.values()].filter(eligible)) {
      if ((await this.#disk.use(entry, (it) => file.compare(it))) === likeness) return entry;
    }
    return undefined;
  }

  #gap(fault: string): void {
    const remedy = 'Keep rotated files beside the log, uncompressed, until they are read';
    reportGap(this.#ctx, this.#settings.onGap, { code: 'FILE_GAP', fault, remedy });
  }

  #logAt(path: string): Log<T> {
    const log = this.logs.get(path) ?? new Log(path, this.#ctx, this.#settings, this.#disk);
    this.logs.set(path, log);
    return log;
  }
}

function stampOf({ stats }: Entry): string {
  return `${stats.size}:${stats.mtimeNs}:${stats.ctimeNs}`;
}

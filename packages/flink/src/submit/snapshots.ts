/** Finds Flink's checkpoints and savepoints among files. Each is a directory, complete once it has `_metadata`. */
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { mistake } from '#engine';
import { locationOf, pathOf } from './configuration.ts';

const METADATA = '_metadata';

/** The location of the newest snapshot in a directory; with `jobId`, of that job's newest. */
export function newestIn(directory: string, jobId?: string): string | undefined {
  const checkpoints = entriesOf(directory, jobId ?? '').flatMap((job) => entriesOf(job, 'chk-'));
  // Flink names a savepoint after the start of its job's id.
  const savepoints = entriesOf(directory, `savepoint-${jobId?.slice(0, 6) ?? ''}`);
  const [newest] = [...checkpoints, ...savepoints]
    .map((path) => ({ path, time: writtenAt(path) }))
    .filter(({ time }) => time > 0)
    .toSorted((a, b) => b.time - a.time || b.path.localeCompare(a.path, 'en', { numeric: true }));
  return newest && locationOf(newest.path);
}

/**
 * The location that `--from-savepoint` means: a snapshot, or the newest in a directory of them.
 * What does not exist here passes, unless the cluster is `local` and so sees the same files.
 */
export function savepointAt(place: string, local: boolean): string {
  const path = pathOf(place);
  if (path === undefined || (!local && !existsSync(path))) return locationOf(place);
  const snapshot = basename(path) === METADATA ? dirname(path) : path;
  if (writtenAt(snapshot) > 0) return locationOf(snapshot);
  const newest = newestIn(path);
  if (newest) return newest;
  throw mistake(
    'INVALID_OPTION',
    statSync(path, { throwIfNoEntry: false })?.isFile()
      ? `${place} is a file, as Tidemark's own savepoints are, and does not go with --flink. Flink starts only from a savepoint that it has taken.`
      : `There is no savepoint of Flink's at ${place}. Name a directory that holds a ${METADATA} file.`,
  );
}

/** Where a directory holds entries whose names start so, their paths. */
export function entriesOf(directory: string, prefix: string): string[] {
  if (!statSync(directory, { throwIfNoEntry: false })?.isDirectory()) return [];
  const names = readdirSync(directory).filter((name) => name.startsWith(prefix));
  return names.map((name) => join(directory, name));
}

function writtenAt(snapshot: string): number {
  const metadata = join(snapshot, METADATA);
  return existsSync(metadata) ? statSync(metadata).mtimeMs : 0;
}

import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { lockDirectory } from './directory-lock.ts';
import { readWhole, writeDurably } from './durable-file.ts';
import type { CheckpointStorage } from './storage.ts';

const COMPLETE = /^checkpoint-(\d+)\.tdmk$/;
const UNFINISHED = /^\.checkpoint-\d+\.tdmk\.tmp$/;

/** One file for each checkpoint, in a directory that one job at a time can open. Reading needs no `open`. */
export function directoryStorage(dir: string): Required<CheckpointStorage> {
  const describe = (id: number) => join(dir, `checkpoint-${String(id).padStart(8, '0')}.tdmk`);
  let release: (() => Promise<void>) | undefined;
  return {
    describe,
    async open() {
      await mkdir(dir, { recursive: true });
      release = await lockDirectory(dir);
      // Leftovers of a killed job. They are in nobody's way, so failing to remove one is no error.
      const leftovers = (await readdir(dir).catch(() => [])).filter((name) =>
        UNFINISHED.test(name),
      );
      await Promise.allSettled(leftovers.map((name) => rm(join(dir, name))));
    },
    async list() {
      return (await readdir(dir)).flatMap((name) => COMPLETE.exec(name)?.[1] ?? []).map(Number);
    },
    read: (id) => readWhole(describe(id)),
    write: (id, parts) => writeDurably(describe(id), parts),
    remove: (id) => rm(describe(id), { force: true }),
    close: async () => release?.(),
  };
}

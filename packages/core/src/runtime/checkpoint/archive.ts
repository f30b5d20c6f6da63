import { mistake, TidemarkError } from '../../errors/error.ts';
import { messageOf } from '../../errors/preview.ts';
import type { Checkpoint, CheckpointContents } from './checkpoint.ts';
import { decodeCheckpoint, encodeCheckpoint } from './format.ts';
import { readSavepoint, writeSavepoint } from './savepoint-file.ts';
import type { CheckpointStorage } from './storage.ts';

export interface ArchiveSettings {
  readonly storage: CheckpointStorage | undefined;
  readonly retain: number;
  /** The path of a savepoint to start from. */
  readonly fromSavepoint: string | undefined;
  readonly dropState: readonly string[];
}

/** A checkpoint to resume from, and where it was found. */
export interface Found {
  readonly checkpoint: Checkpoint;
  readonly name: string;
}

/** The checkpoints of a job: which to resume from, and how many to keep. */
export class Archive {
  readonly #settings: ArchiveSettings;
  readonly #warn: (code: Uppercase<string>, message: string) => void;
  #ids: number[] = [];
  #lastId = 0;
  /** The newest checkpoint that this job has written or resumed from, which a restart must find. */
  #reached = 0;
  #origin: string | undefined;
  #loaded = false;
  #open = false;

  constructor(settings: ArchiveSettings, warn: (code: Uppercase<string>, message: string) => void) {
    this.#settings = settings;
    this.#warn = warn;
  }

  nextId(): number {
    return ++this.#lastId;
  }

  /**
   * What to resume from. Every restart asks the storage again, since a write that reported failure
   * may have taken effect. A savepoint wins, unless the latest checkpoint descends from it: so the
   * same command can be run again after a crash.
   */
  async load(): Promise<Found | undefined> {
    const latest = await this.#latest();
    const found = (await this.#savepointUnlessBehind(latest)) ?? latest;
    if (found === latest) this.#reached = latest?.checkpoint.id ?? 0;
    this.#lastId = Math.max(this.#lastId, this.#ids.at(-1) ?? 0, found?.checkpoint.id ?? 0);
    if (found && !this.#loaded && hasFinished(found.checkpoint)) {
      this.#warn(
        'JOB_ALREADY_FINISHED',
        `The job had finished by checkpoint ${found.name}, so its input is not read again. To run it anew, start without that checkpoint.`,
      );
    }
    this.#loaded = true;
    return found;
  }

  /** Stores a checkpoint. Returns its size, and a way to copy it to a savepoint. */
  async save(
    contents: CheckpointContents,
  ): Promise<{ bytes: number; copyTo(path: string): Promise<void> }> {
    const { storage, dropState: dropped } = this.#settings;
    const parts = await encodeCheckpoint({ ...contents, origin: this.#origin, dropped });
    if (storage) {
      await attempt(`given checkpoint ${contents.id}`, () => storage.write(contents.id, parts));
      this.#ids.push((this.#reached = contents.id));
      await this.#prune(storage);
    }
    const bytes = parts.reduce((sum, part) => sum + part.length, 0);
    return { bytes, copyTo: (path) => writeSavepoint(path, parts) };
  }

  async close(): Promise<void> {
    if (this.#open) await attempt('closed', async () => this.#settings.storage!.close?.());
  }

  async #latest(): Promise<Found | undefined> {
    const { storage } = this.#settings;
    if (!storage) return undefined;
    if (!this.#open) await attempt('opened', async () => storage.open?.());
    this.#open = true;
    this.#ids = (await attempt('listed', () => storage.list())).toSorted((a, b) => a - b);
    const id = this.#ids.at(-1);
    if ((id ?? 0) < this.#reached) {
      const message = `Checkpoint ${this.#nameOf(this.#reached)} has gone while the job was running. Put it back. Starting without it can repeat output that was already committed.`;
      throw mistake('CHECKPOINT_DAMAGED', message);
    }
    if (id === undefined) return undefined;
    const name = this.#nameOf(id);
    const bytes = await attempt('read', () => storage.read(id));
    try {
      return { checkpoint: await decodeCheckpoint(bytes, name), name };
    } catch (error) {
      const damaged = error instanceof TidemarkError && error.code === 'CHECKPOINT_DAMAGED';
      throw damaged ? this.#withRemedy(error) : error;
    }
  }

  async #savepointUnlessBehind(latest: Found | undefined): Promise<Found | undefined> {
    const name = this.#settings.fromSavepoint;
    if (name === undefined) this.#origin = latest?.checkpoint.origin;
    const descends = () => this.#origin !== undefined && latest?.checkpoint.origin === this.#origin;
    // Once there is a checkpoint, a restart does not need the file, which may have been moved.
    if (name === undefined || descends()) return undefined;
    const { checkpoint, identity } = await readSavepoint(name);
    this.#origin = identity;
    return descends() ? undefined : { checkpoint, name };
  }

  /** The damaged checkpoint may have committed output, so going back is for the user to decide. */
  #withRemedy(error: TidemarkError): TidemarkError {
    const earlier = this.#ids.at(-2);
    const remedy =
      earlier === undefined
        ? `Put back a good copy, or delete it to start from ${this.#settings.fromSavepoint ?? 'the beginning'}.`
        : `Put back a good copy, or delete it to resume from ${this.#nameOf(earlier)}.`;
    return mistake(
      error.code,
      `${error.message} ${remedy} Going back can repeat output that was already committed.`,
    );
  }

  async #prune(storage: CheckpointStorage): Promise<void> {
    try {
      for (; this.#ids.length > this.#settings.retain; this.#ids.shift())
        await storage.remove(this.#ids[0]!);
    } catch (error) {
      const name = this.#nameOf(this.#ids.shift()!);
      this.#warn(
        'CHECKPOINT_NOT_REMOVED',
        `Old checkpoint ${name} could not be removed: ${messageOf(error)}`,
      );
    }
  }

  #nameOf(id: number): string {
    return this.#settings.storage!.describe?.(id) ?? String(id);
  }
}

function hasFinished({ operators }: Checkpoint): boolean {
  return operators.every(({ subtasks }) => subtasks.every(({ finished }) => finished));
}

async function attempt<R>(verb: string, operation: () => Promise<R>): Promise<R> {
  try {
    return await operation();
  } catch (cause) {
    if (cause instanceof TidemarkError) throw cause;
    const message = `The checkpoint storage could not be ${verb}: ${messageOf(cause)}`;
    throw new TidemarkError('CHECKPOINT_STORAGE_FAILED', message, { cause });
  }
}

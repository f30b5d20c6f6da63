import type { FileHandle } from 'node:fs/promises';
import type { Unsubscribable } from 'rxjs';
import type { SinkContext, SinkWriter } from 'tidemark';
import type { Encoder, Format } from '../formats/format.ts';
import { explain } from './files.ts';
import type { Part, PartDirectory } from './part-directory.ts';
import type { Recovery, WriterState } from './part-recovery.ts';

const BUFFERED_CHARACTERS = 64 * 1024;
/** In UTF-8, for one unit of a string's length. */
const MOST_BYTES_PER_CHARACTER = 3;

export interface WriterSettings<T> {
  readonly directory: PartDirectory;
  readonly format: Format<T>;
  readonly rollBytes: number;
  /** Undefined rolls at each checkpoint. */
  readonly rollInterval: number | undefined;
}

/** The file that takes the records. */
interface Current<T> {
  readonly name: string;
  readonly encoder: Encoder<T>;
  readonly timer: Unsubscribable | undefined;
  /** Handed over to the disk, and still to be. */
  bytes: number;
  text: string;
}

/**
 * Writes one subtask's files. Which file a record goes to is settled at once; the disk follows in
 * a queue, because a file can also come of age between the job's calls, or during one.
 */
export class PartWriter<T> implements SinkWriter<T, Part[], WriterState> {
  readonly #ctx: SinkContext<WriterState>;
  readonly #settings: WriterSettings<T>;
  readonly #directory: PartDirectory;
  readonly #recovery: Recovery;
  #current: Current<T> | undefined;
  /** Rolled since the last checkpoint. */
  #rolled: Part[] = [];
  /** What the last flush has made durable. */
  #flushed: { readonly rolled: Part[]; readonly open: Part | undefined } | undefined;
  #recovered = false;
  /** Whether the recovery waits for the first record or flush. */
  #postponed = false;

  /** After one step has failed no later step runs, so nothing partial is ever published. */
  #disk: Promise<void> = Promise.resolve();
  #file: { readonly name: string; readonly handle: FileHandle } | undefined;

  constructor(ctx: SinkContext<WriterState>, settings: WriterSettings<T>, recovery: Recovery) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#directory = settings.directory;
    this.#recovery = recovery;
  }

  recover(): Promise<void> | undefined {
    this.#postponed = this.#recovery.doubtful;
    return this.#postponed ? undefined : this.#recover();
  }

  /**
   * An open file is ended and not continued, since its subtask may be gone. It stays hidden until
   * the next checkpoint: a second restore of this one must find it, and a consumer could take it.
   */
  #recover(): Promise<void> {
    const { unfinished, leftovers } = this.#recovery;
    const { checkpointing } = this.#ctx;
    this.#postponed = false;
    if (checkpointing) this.#rolled.push(...unfinished);
    return this.#enqueue(async () => {
      for (const name of leftovers) await this.#directory.discard(name);
      for (const part of unfinished) await this.#directory.trim(part);
      if (!checkpointing) await this.#publish(unfinished);
      this.#recovered = true;
    });
  }

  write(value: T): Promise<void> | undefined {
    const current = this.#current ?? this.#begin();
    const data = current.encoder.encode(value);
    if (typeof data !== 'string') return this.#spillOrRoll(current, data);
    const { length } = (current.text += data);
    const room = this.#settings.rollBytes - current.bytes;
    if (length < BUFFERED_CHARACTERS && length * MOST_BYTES_PER_CHARACTER < room) return undefined;
    return this.#spillOrRoll(current);
  }

  #spillOrRoll(current: Current<T>, raw?: Uint8Array): Promise<void> {
    const spilled = this.#spill(current, raw);
    return current.bytes < this.#settings.rollBytes ? spilled : this.#roll(current, false);
  }

  flush(last: boolean): Promise<void> {
    if (this.#postponed) void this.#recover();
    const staysOpen = !last && this.#ctx.checkpointing && this.#settings.rollInterval !== undefined;
    if (this.#current && !staysOpen) void this.#roll(this.#current, true);
    const current = this.#current;
    if (current) void this.#spill(current);
    const rolled = this.#rolled.splice(0);
    this.#flushed = { rolled, open: current && { name: current.name, bytes: current.bytes } };
    return this.#enqueue(async () => {
      await this.#file?.handle.datasync();
      if (current || rolled.length > 0) await this.#directory.sync();
    });
  }

  prepareCommit(): Part[] | undefined {
    return this.#flushed?.rolled.length ? this.#flushed.rolled : undefined;
  }

  snapshotState(): WriterState {
    return { version: 1, next: this.#recovery.next, open: this.#flushed?.open };
  }

  commit(parts: Part[]): Promise<void> {
    return this.#enqueue(() => this.#publish(parts));
  }

  async close(): Promise<void> {
    this.#current?.timer?.unsubscribe();
    // A failure has been reported by the call that met it.
    await this.#disk.catch(() => {});
    const file = this.#file;
    await file?.handle.close();
    // With checkpoints, the next start knows how much of the file to keep.
    if (file && !this.#ctx.checkpointing) await this.#directory.discard(file.name);
  }

  #begin(): Current<T> {
    // A failure stays in the queue, and is reported by the next step.
    if (this.#postponed) this.#recover().catch(() => {});
    const { clock, subtaskIndex } = this.#ctx;
    const { format, rollInterval } = this.#settings;
    const sequence = this.#recovery.next.get(subtaskIndex) ?? 0;
    this.#recovery.next.set(subtaskIndex, sequence + 1);
    const expire = () => void this.#roll(current, false).catch((error) => this.#ctx.fail(error));
    const current: Current<T> = {
      name: this.#directory.nameOf(subtaskIndex, sequence),
      encoder: format.createEncoder(),
      timer: rollInterval === undefined ? undefined : clock.schedule(expire, rollInterval),
      bytes: 0,
      text: '',
    };
    return (this.#current = current);
  }

  #spill(current: Current<T>, raw?: Uint8Array): Promise<void> {
    const { name } = current;
    const text = Buffer.from(current.text);
    const bytes = raw ? Buffer.concat([text, raw]) : text;
    current.text = '';
    current.bytes += bytes.length;
    return this.#enqueue(async () => {
      this.#file ??= { name, handle: await this.#directory.create(name) };
      await this.#file.handle.appendFile(bytes);
    });
  }

  /** Ends the file. Unless a commit is sure to follow, it is published at once. */
  #roll(current: Current<T>, flushing: boolean): Promise<void> {
    current.timer?.unsubscribe();
    this.#current = undefined;
    void this.#spill(current);
    const part = { name: current.name, bytes: current.bytes };
    const awaitsCommit = flushing || this.#ctx.checkpointing;
    if (awaitsCommit) this.#rolled.push(part);
    return this.#enqueue(async () => {
      await this.#file!.handle.datasync();
      await this.#file!.handle.close();
      this.#file = undefined;
      if (!awaitsCommit) await this.#publish([part]);
    });
  }

  async #publish(parts: readonly Part[]): Promise<void> {
    for (const part of parts) {
      if (await this.#directory.publish(part)) continue;
      if (this.#recovered) throw this.#directory.damaged(part, undefined);
      // A restore repeats commits, and by then a consumer may have taken the file.
      const message = `${part.name} is no longer in ${this.#directory.path}. It is taken to have been published and moved, and is not written again.`;
      this.#ctx.warn('OUTPUT_MOVED', message);
    }
    if (parts.length > 0) await this.#directory.sync();
  }

  #enqueue(step: () => Promise<void>): Promise<void> {
    return (this.#disk = this.#disk.then(step).catch(unwritableIn(this.#directory)));
  }
}

export const unwritableIn = (directory: PartDirectory) => (error: unknown) => {
  const what = `Could not write to ${directory.path}`;
  throw explain(error, 'FILE_WRITE_FAILED', what, 'Check its free space and permissions');
};

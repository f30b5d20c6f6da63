import { TidemarkError } from 'tidemark';
import type { Surroundings } from '../network/retry.ts';
import { Outage, type Connection } from './connection.ts';

const IDS_PER_COMMAND = 10_000;

interface Settings {
  readonly stream: string;
  readonly group: string;
  readonly maxUncheckpointed: number;
}

interface Context extends Surroundings {
  readonly checkpointing: boolean;
  requestCheckpoint(): void;
}

/** The entries that the job has taken in, from then until Redis confirms their acknowledgement. */
export class Acknowledger {
  readonly #ctx: Context;
  readonly #settings: Settings;
  /** Not the reader's, where an acknowledgement would queue behind a blocking read. */
  readonly #connection: Connection;
  /** Oldest first. */
  readonly #ids: string[];
  /** How many have left the front of `#ids`. */
  #confirmed = 0;
  #wake: (outage?: Outage) => void = () => {};
  #turn: Promise<unknown> = Promise.resolve();

  /** `restored` are the IDs in the restored checkpoint. */
  constructor(ctx: Context, settings: Settings, connection: Connection, restored: string[]) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#connection = connection;
    this.#ids = [...restored];
    ctx.signal.addEventListener('abort', () => this.#wake());
  }

  get ids(): readonly string[] {
    return this.#ids;
  }

  readonly add = (id: string): void => void this.#ids.push(id);

  /**
   * Returns what acknowledges all entries so far. An outage does not fail it: the IDs stay in the
   * checkpoints, and go with the next acknowledgement.
   */
  prepare(): () => Promise<void> {
    const upTo = this.#confirmed + this.#ids.length;
    return () => {
      const done = this.#turn.then(() => this.#tryAcknowledge(upTo));
      this.#turn = done.catch(() => {});
      return done;
    };
  }

  /** Waits until more entries may be taken in, and says how many. None once the job is ending. */
  async room(): Promise<number> {
    const ctx = this.#ctx;
    const { maxUncheckpointed: limit, stream } = this.#settings;
    // Early, so that reading need not stop for it.
    if (this.#ids.length * 2 >= limit) ctx.requestCheckpoint();
    if (this.#ids.length >= limit && !ctx.checkpointing) {
      throw new TidemarkError(
        'TOO_MANY_UNCHECKPOINTED',
        `${limit} entries of the Redis stream "${stream}" wait for a checkpoint, and the job takes none. They are still pending in the group. Turn checkpoints on, or raise maxUncheckpointed.`,
        { retryable: false },
      );
    }
    await this.fewerThan(limit);
    return ctx.signal.aborted ? 0 : limit - this.#ids.length;
  }

  /** Asks for checkpoints until so few are left. Throws the outage that holds them up, if one does. */
  async fewerThan(count: number): Promise<void> {
    while (this.#ids.length >= count && !this.#ctx.signal.aborted) {
      const outage = await new Promise<Outage | undefined>((resolve) => {
        this.#wake = resolve;
        this.#ctx.requestCheckpoint();
      });
      if (outage) throw outage;
    }
  }

  async #tryAcknowledge(upTo: number): Promise<void> {
    try {
      // The first try may only find out that the connection broke while it was idle.
      await this.#acknowledge(upTo).catch(() => this.#acknowledge(upTo));
      this.#wake();
    } catch (error) {
      if (!(error instanceof Outage)) throw error;
      this.#ctx.warn(
        'REDIS_ACK_DELAYED',
        `Could not acknowledge entries of the Redis stream "${this.#settings.stream}" (${error.message}). They stay pending until the next checkpoint or restore.`,
      );
      this.#wake(error);
    }
  }

  async #acknowledge(upTo: number): Promise<void> {
    const { stream, group } = this.#settings;
    while (this.#confirmed < upTo) {
      const ids = this.#ids.slice(0, Math.min(upTo - this.#confirmed, IDS_PER_COMMAND));
      await this.#connection.send(['XACK', stream, group].concat(ids));
      this.#ids.splice(0, ids.length);
      this.#confirmed += ids.length;
    }
  }
}

import { once } from 'node:events';
import type { SourceContext, SourceSplit } from 'tidemark';
import { Acknowledger } from './acknowledger.ts';
import { isRefusal, type Connection, type Part } from './connection.ts';
import { prepareGroup, type GroupSettings } from './consumer-group.ts';
import { EntryEmitter, type RawEntry, type RedisEntry } from './entries.ts';
import { follows, ORIGIN } from './ids.ts';
import { BLOCK, entryCount, reportLoss } from './stream-info.ts';

/** Part of the stored format. It is there once the group has been joined. */
export interface GroupPosition {
  /** Entries whose effects are in the checkpoint, and which Redis may still list as pending. */
  covered: string[];
  /** Where a bounded read ends. */
  end?: string | undefined;
}

/**
 * Reads as one consumer of a group. Redis keeps the position, and replays what is pending; a
 * checkpoint says which of those entries must not be emitted again.
 */
export class GroupReader<T> {
  readonly #ctx: SourceContext<RedisEntry<T>, GroupPosition>;
  readonly #settings: GroupSettings<T>;
  readonly #connection: Connection;
  readonly #split: SourceSplit<RedisEntry<T>, GroupPosition>;
  readonly #emitter: EntryEmitter<T>;
  readonly #taken: Acknowledger;
  #nextClaim = -Infinity;

  constructor(
    ctx: SourceContext<RedisEntry<T>, GroupPosition>,
    settings: GroupSettings<T>,
    connections: { reads: Connection; acknowledgements: Connection },
  ) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#connection = connections.reads;
    this.#split = ctx.split(JSON.stringify([settings.stream, settings.group]));
    this.#emitter = new EntryEmitter(ctx, this.#split, settings);
    const restored = this.#split.position?.covered ?? [];
    this.#taken = new Acknowledger(ctx, settings, connections.acknowledgements, restored);
  }

  async run(): Promise<void> {
    const ctx = this.#ctx;
    const { stream, bounded } = this.#settings;
    if (!ctx.checkpointing && !bounded) {
      const message = `The job takes no checkpoints, so entries of the Redis stream "${stream}" are acknowledged only when it stops. Turn checkpoints on.`;
      ctx.warn('REDIS_ACK_DELAYED', message);
    }
    ctx.onCheckpoint(() => {
      if (this.#split.position) this.#split.position.covered = [...this.#taken.ids];
      return this.#taken.prepare();
    });
    // The checkpoint that is being restored is complete.
    await Promise.race([this.#taken.prepare()(), once(ctx.signal, 'abort')]);
    await this.#connection.persist(ctx, async () => {
      for (;;) {
        try {
          await this.#read();
          // A source that has finished is not run again, so it could never make up for a crash.
          if (ctx.checkpointing) await this.#taken.fewerThan(1);
          return;
        } catch (error) {
          // The group has just vanished, which the next look at it reports.
          if (!isRefusal(error, 'NOGROUP', 'UNBLOCKED')) throw error;
        }
      }
    });
  }

  /** Starts over after each outage, since the reply to a read may have been lost. */
  async #read(): Promise<void> {
    const { bounded, claimAfter } = this.#settings;
    await this.#prepare();
    await this.#replayPending();
    while (!this.#ctx.signal.aborted) {
      if (claimAfter !== undefined && this.#ctx.clock.now() >= this.#nextClaim) {
        await this.#claim(claimAfter);
        this.#nextClaim = this.#ctx.clock.now() + claimAfter / 2;
      }
      if (await this.#prepare()) return;
      const entries = await this.#fetch('>', bounded ? 0 : BLOCK);
      this.#connection.progressed();
      if (bounded && entries.length === 0) return;
      await this.#emitter.emit(entries, this.#taken.add);
    }
  }

  /** True if the group has been given all of a bounded read. */
  async #prepare(): Promise<boolean> {
    const [settings, split] = [this.#settings, this.#split];
    const known = split.position !== undefined;
    const { info, delivered } = await prepareGroup(this.#ctx, settings, this.#connection, known);
    const position = (split.position ??= { covered: [] });
    position.end = settings.bounded ? (position.end ?? info.lastId) : undefined;
    return position.end !== undefined && !follows(position.end, delivered);
  }

  async #replayPending(): Promise<void> {
    // Taken beforehand: a reply may list an entry that is acknowledged while it is under way.
    const taken = new Set(this.#taken.ids);
    for (let after = ORIGIN; ;) {
      const entries = await this.#fetch(after, 0);
      if (entries.length === 0) return;
      after = String(entries.at(-1)![0]);
      const fresh = entries.filter(([id]) => !taken.has(String(id)));
      this.#reportRemoved(fresh.filter(([, fields]) => !fields).map(([id]) => String(id)));
      await this.#emitter.emit(fresh, this.#taken.add);
    }
  }

  /** A page may be empty though more follow, because Redis bounds how far one call looks. */
  async #claim(idle: number): Promise<void> {
    const { stream, group, consumer } = this.#settings;
    const taken = new Set(this.#taken.ids);
    let cursor = ORIGIN;
    do {
      const count = await this.#pageSize();
      if (count === 0) return;
      const claim = ['XAUTOCLAIM', stream, group, consumer, String(Math.ceil(idle)), cursor];
      const [next, entries, removed] = await this.#connection.send<[Part, RawEntry[], Part[]]>([
        ...claim,
        'COUNT',
        String(count),
      ]);
      cursor = String(next);
      this.#reportRemoved(removed.map(String).filter((id) => !taken.has(id)));
      const fresh = entries.filter(([id]) => !taken.has(String(id)));
      if (fresh.length < entries.length) {
        this.#ctx.warn(
          'REDIS_CLAIM_TOO_SOON',
          `This job's own entries of "${stream}" wait longer for a checkpoint than claimAfter (${idle} ms), so consumers will repeat each other's work. Raise claimAfter above the checkpoint interval plus the time a checkpoint takes.`,
        );
      }
      await this.#emitter.emit(fresh, this.#taken.add);
    } while (cursor !== ORIGIN);
  }

  /** New entries for `'>'`, or else this consumer's pending entries after that ID. */
  async #fetch(after: string, block: number): Promise<RawEntry[]> {
    const { stream, group, consumer } = this.#settings;
    const count = await this.#pageSize();
    if (count === 0) return [];
    const command = ['XREADGROUP', 'GROUP', group, consumer, 'COUNT', String(count)];
    if (block > 0) command.push('BLOCK', String(block));
    command.push('STREAMS', stream, after);
    const reply = await this.#connection.send<[[Part, RawEntry[]]] | null>(command, block);
    return reply?.[0][1] ?? [];
  }

  async #pageSize(): Promise<number> {
    return Math.min(await this.#taken.room(), this.#settings.batchSize);
  }

  #reportRemoved(ids: readonly string[]): void {
    if (ids.length === 0) return;
    const problem = `lost ${entryCount(ids.length)} pending in the group "${this.#settings.group}", from ${ids[0]} on, trimmed or deleted before an acknowledgement`;
    reportLoss(this.#ctx, this.#settings, problem);
  }
}

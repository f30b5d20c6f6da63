import type { SourceContext } from 'tidemark';
import type { Connection } from './connection.ts';
import { EntryEmitter, type RawEntry, type RedisEntry } from './entries.ts';
import { follows } from './ids.ts';
import type { SourceSettings } from './source-options.ts';
import {
  BLOCK,
  entryCount,
  inspect,
  liesAhead,
  reportLoss,
  startOf,
  type Cursor,
  type StreamInfo,
} from './stream-info.ts';

/** Part of the stored format. */
export interface StreamPosition extends Cursor {
  /** Where a bounded read ends. */
  end?: string | undefined;
}

/** Reads a stream without a group: the position is in the job's checkpoints, and nowhere else. */
export function readStream<T>(
  ctx: SourceContext<RedisEntry<T>, StreamPosition>,
  settings: SourceSettings<T>,
  connection: Connection,
): Promise<void> {
  const { stream, startFrom, bounded, batchSize } = settings;
  const split = ctx.split(stream);
  const emitter = new EntryEmitter(ctx, split, settings);

  async function begin(): Promise<StreamPosition> {
    const [info] = await inspect(connection, settings);
    // Until it is stored, a restart would take a later entry for the latest.
    if (!split.position && startFrom === 'latest') ctx.requestCheckpoint();
    const position: StreamPosition = (split.position ??= startOf(startFrom, info));
    position.end = bounded ? (position.end ?? info.lastId) : undefined;
    return position;
  }

  /**
   * Reads pass over removed entries without a word, so compare what is left with what is due. That
   * can be told when all of the stream lies ahead, or all the rest is in the batch. False if the
   * batch is void, because the position had to move.
   */
  function audit(position: StreamPosition, info: StreamInfo, fetched: number): boolean {
    const { id, passed } = position;
    const beyond = follows(id, info.lastId);
    // A start from an ID that is still to come.
    if (beyond && passed === undefined) return true;
    const left = liesAhead(info, id) ? info.length : fetched < batchSize ? fetched : undefined;
    const lost = passed === undefined || left === undefined ? 0 : info.added - passed - left;
    if (beyond || lost < 0) {
      reportLoss(ctx, settings, `was deleted or lost its newest entries after ${id} was read`);
      Object.assign(position, startOf('earliest', info));
      if (bounded) position.end = info.lastId;
      return false;
    }
    if (lost > 0) {
      reportLoss(ctx, settings, `lost ${entryCount(lost)} after ${id}, trimmed or deleted unread`);
    }
    if (left !== undefined) position.passed = info.added - left;
    return true;
  }

  return connection.persist(ctx, async () => {
    const position = await begin();
    const advance = (id: string) => {
      position.id = id;
      if (position.passed !== undefined) position.passed++;
    };
    while (!ctx.signal.aborted) {
      const { id, end } = position;
      if (end !== undefined && !follows(end, id)) return;
      const range = ['XRANGE', stream, `(${id}`, '+', 'COUNT', String(batchSize)];
      const [info, entries] = await inspect<[RawEntry[]]>(connection, settings, range);
      connection.progressed();
      if (!audit(position, info, entries.length)) continue;
      const drained = entries.length < batchSize;
      if (end !== undefined) {
        const due = entries.findLastIndex((entry) => !follows(String(entry[0]), end)) + 1;
        await emitter.emit(entries.slice(0, due), advance);
        if (drained || due < entries.length) return;
        continue;
      }
      await emitter.emit(entries, advance);
      if (!drained) continue;
      // Only to wake up: a blocking read cannot share a transaction with the counts.
      const wait = ['XREAD', 'COUNT', '1', 'BLOCK', String(BLOCK), 'STREAMS', stream, position.id];
      await connection.send(wait, BLOCK);
    }
  });
}

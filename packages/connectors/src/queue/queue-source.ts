import type { Source } from 'tidemark';
import { OptionReader } from '../options.ts';
import { Backlog, OVERFLOWS } from './backlog.ts';
import type { QueueReceipt } from './entry.ts';
import { Feed, type QueuePosition } from './feed.ts';

/** The options of {@link queueSource}. */
export interface QueueSourceOptions {
  /** How many items may wait for the job. Default: 1000. */
  readonly capacity?: number;
  /**
   * What a push into a full queue does: it waits (the default), rejects with `BUFFER_OVERFLOW`, or
   * drops an item, which is counted.
   */
  readonly overflow?: 'wait' | 'fail' | 'drop-oldest' | 'drop-newest';
  /** How many pushes may wait at once; one more rejects with `BUFFER_OVERFLOW`. Default: 100,000. */
  readonly maxWaiting?: number;
  /**
   * How many items to keep for a restart. With that many read since the last checkpoint, the queue
   * asks for another and holds back the rest until it is complete. Default: 100,000.
   */
  readonly maxUncheckpointed?: number;
}

/** A source that the calling program pushes into. */
export interface QueueSource<T> extends Source<T> {
  /**
   * Adds an item, also before the job has started, and resolves once it is in the queue. Rejects
   * with `QUEUE_CLOSED` after `close`, and when the job has ended, even if the push was waiting.
   */
  push(this: void, item: T): Promise<QueueReceipt>;
  /** Ends the stream after the items pushed so far, those of waiting pushes included. */
  close(this: void): void;
  /** How many items wait for the job. */
  readonly size: number;
  /** How many items the overflow policy has dropped. */
  readonly dropped: number;
}

/**
 * A bounded queue that feeds one job, in the order of the pushes. With checkpoints, a restart
 * replays exactly what the checkpoint lacks. The items are in memory, so the death of the process
 * loses them: acknowledge each to its sender only when its receipt says so.
 */
export function queueSource<T>(options: QueueSourceOptions = {}): QueueSource<T> {
  const known = ['capacity', 'overflow', 'maxWaiting', 'maxUncheckpointed'] as const;
  const reader = new OptionReader('queueSource', options, known);
  const most = Number.MAX_SAFE_INTEGER;
  const backlog = new Backlog<T>({
    capacity: reader.integer('capacity', 1, most, 1000),
    overflow: reader.choice('overflow', OVERFLOWS),
    maxWaiting: reader.integer('maxWaiting', 1, most, 100_000),
  });
  const feed = new Feed(backlog, reader.integer('maxUncheckpointed', 1, most, 100_000));
  const queue: Source<T, QueuePosition> & Omit<QueueSource<T>, keyof Source<T>> = {
    name: 'queue',
    guarantee: 'exactly-once',
    local: true,
    run: (ctx) => feed.run(ctx),
    jobEnded: (failure) => feed.jobEnded(failure),
    push: (item) => backlog.push(item),
    close: () => backlog.close(),
    get size() {
      return backlog.size;
    },
    get dropped() {
      return backlog.dropped;
    },
  };
  return queue;
}

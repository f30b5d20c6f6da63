import type { Source, SourceContext } from 'tidemark';
import { deferred, mistake, type Deferred } from '#engine';
import { environmentOf, type TestEnvironment } from './test-environment.ts';

/** A source that a test feeds. It replays after a crash. Each method runs the job until it is quiet. */
export interface TestSource<T> extends Source<T, number> {
  emit(value: T, timestamp?: number): Promise<void>;
  watermark(watermark: number): Promise<void>;
  /** Stops holding back event time, until the next record or watermark. */
  idle(): Promise<void>;
  end(): Promise<void>;
}

/** Returns whether the source may go on at once. */
type Entry<T> = ((ctx: SourceContext<T, number>) => boolean | void) | 'end';

/** Makes a source that a test feeds, one awaited step at a time. */
export function testSource<T>(): TestSource<T> {
  const log: Entry<T>[] = [];
  let environment: TestEnvironment | undefined;
  let appended: Deferred | undefined;
  const append = async (entry: Entry<T>) => {
    if (log.at(-1) === 'end')
      throw mistake('SOURCE_ENDED', 'The test source has ended, and takes nothing more.');
    log.push(entry);
    appended?.resolve();
    await environment?.settle();
  };
  return {
    name: 'testSource',
    guarantee: 'exactly-once',
    emit: (value, timestamp) =>
      append((ctx) =>
        timestamp === undefined ? ctx.collect(value) : ctx.collectWithTimestamp(value, timestamp),
      ),
    watermark: (watermark) => append((ctx) => ctx.emitWatermark(watermark)),
    idle: () => append((ctx) => ctx.markAsTemporarilyIdle()),
    end: () => append('end'),
    async run(ctx) {
      environment = environmentOf(ctx);
      ctx.signal.addEventListener('abort', () => appended?.resolve());
      ctx.position ??= 0;
      while (!ctx.signal.aborted) {
        const entry: Entry<T> | undefined = log[ctx.position];
        if (entry === 'end') return;
        if (entry === undefined) await (appended = deferred()).promise;
        else {
          ctx.position++;
          if (entry(ctx) === false) await ctx.ready();
        }
      }
    },
  };
}

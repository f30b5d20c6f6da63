import type { Source, SourceContext } from 'tidemark';
import { deferred, mistake, type Deferred } from '#engine';
import { keep } from './collect-sink.ts';
import { simulationOf, type Simulation } from './simulation.ts';

/** A source that a test feeds. It replays after a crash. Each method runs the job until it is quiet. */
export interface TestSource<T> extends Source<T, number> {
  /** Emits a record, with its event time if one is given. Before the job starts, it is kept for then. */
  emit(value: T, timestamp?: number): Promise<void>;
  /** Moves event time on, which fires the timers and windows up to it. */
  watermark(watermark: number): Promise<void>;
  /** Stops holding back event time, until the next record or watermark. */
  idle(): Promise<void>;
  /** Ends the input, which takes its event time to `Infinity`. */
  end(): Promise<void>;
}

/** Returns whether the source may go on at once. */
type Entry<T> = ((ctx: SourceContext<T, number>) => boolean | void) | 'end';

/** The simulation that each source was last added to, so that a step can find a job that is still starting. */
export const addedTo = new WeakMap<object, Simulation>();

/** Makes a source that a test feeds, one awaited step at a time. */
export function testSource<T>(): TestSource<T> {
  const log: Entry<T>[] = [];
  let running: Simulation | undefined;
  let appended: Deferred | undefined;
  const append = (step: string, entry: Entry<T>) => {
    if (log.at(-1) === 'end') {
      const message = 'The test source has ended, and takes nothing more.';
      return Promise.reject(mistake('SOURCE_ENDED', message));
    }
    log.push(entry);
    appended?.resolve();
    const simulation = running ?? addedTo.get(source);
    return simulation?.job ? simulation.step(step) : Promise.resolve();
  };
  const source: TestSource<T> = {
    name: 'testSource',
    guarantee: 'exactly-once',
    emit(value, timestamp) {
      // A replay gives the record as it was, whatever the job or the test has done to it since.
      const original = keep(value, timestamp).value;
      let played = false;
      return append('emit()', (ctx) => {
        const record = played ? keep(original, timestamp).value : value;
        played = true;
        if (timestamp === undefined) return ctx.collect(record);
        return ctx.collectWithTimestamp(record, timestamp);
      });
    },
    watermark: (watermark) => append('watermark()', (ctx) => ctx.emitWatermark(watermark)),
    idle: () => append('idle()', (ctx) => ctx.markAsTemporarilyIdle()),
    end: () => append('end()', 'end'),
    async run(ctx) {
      running = simulationOf(ctx);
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
  return source;
}

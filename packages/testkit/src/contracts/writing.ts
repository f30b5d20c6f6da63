import type { Guarantee, Sink, SinkWriter, Source } from 'tidemark';
import { deferred } from '#engine';
import type { SinkFixture } from './check-sink.ts';
import { requireRecords, show, without } from './compare.ts';
import { breaks } from './contract.ts';
import type { Trial } from './trial.ts';

/** The jobs of one trial of a sink, fed up to a chosen record. */
export class Writing<T> {
  readonly trial: Trial;
  readonly fixture: SinkFixture<T>;
  /** The sink of the present job. */
  sink!: Sink<T>;
  /** Whether any writer has had a second phase. */
  commits = false;
  /** Makes the job fail between a checkpoint and its commit. */
  refuseCommits = false;
  /** How many calls of `write` the present job has made. */
  written = 0;
  readonly #records: readonly T[];
  #limit = 0;
  #raised = deferred();

  constructor(records: readonly T[], fixture: SinkFixture<T>, trial: Trial) {
    this.#records = records;
    this.fixture = fixture;
    this.trial = trial;
  }

  /** Starts a job that writes nothing yet. */
  start(parallelism: number): Promise<void> {
    return this.#start(parallelism, true, Infinity, 0);
  }

  /** Lets the job write this many records in all. Past the last one, they come round again. */
  allow(count: number): void {
    this.#limit = count;
    this.#raised.resolve();
    this.#raised = deferred();
  }

  async write(count: number): Promise<void> {
    this.allow(count);
    await this.trial.until(
      () => this.written >= count,
      () => `The sink had taken ${this.written} records, and not ${count},`,
    );
  }

  cancel(): Promise<void> {
    return this.trial.cancel().catch(breaks('cancellation'));
  }

  /** A real crash calls no `close`, so none of the first `covered` records may depend on it. */
  async crash(covered: number): Promise<void> {
    const missing = async () => without(this.#records.slice(0, covered), await this.#read());
    const before = await missing();
    await this.cancel();
    if (this.sink.guarantee === 'at-most-once' || this.sink.guarantee === 'best-effort') return;
    if ((await missing()).length === before.length) return;
    breaks('durability')(
      new Error(`A checkpoint was complete, but ${show(before)} came out only in close.`),
    );
  }

  /** Runs a job from the last checkpoint, if there is one, to the end, and reads the result. */
  async finish(parallelism: number, guarantee: Guarantee, checkpoints = true): Promise<void> {
    this.refuseCommits = this.trial.refuseCheckpoints = false;
    await this.#start(parallelism, checkpoints, this.#records.length, Infinity);
    await this.trial.finish();
    requireRecords(this.#records, await this.#read(), guarantee);
  }

  #read(): Promise<readonly T[]> {
    const read = async () => [...(await this.fixture.read())];
    return this.trial.within(read(), "The fixture's read had not returned");
  }

  async #start(parallelism: number, checkpoints: boolean, end: number, limit: number) {
    const sink = (this.sink = this.fixture.sink());
    const { name, guarantee, parallel } = sink;
    const watched: Sink<T> = {
      name,
      guarantee,
      parallel,
      createWriter: async (ctx) => this.#watch(await sink.createWriter(ctx)),
    };
    this.written = 0;
    this.#limit = limit;
    await this.trial.start({ parallelism, checkpoints }, (env) =>
      env.addSource(this.#feed(end)).uid('input').rebalance().addSink(watched).uid('sink'),
    );
  }

  #feed(end: number): Source<T, number> {
    const records = this.#records;
    return {
      guarantee: 'exactly-once',
      run: async (ctx) => {
        ctx.signal.addEventListener('abort', () => this.allow(this.#limit));
        ctx.position ??= 0;
        while (ctx.position < end && !ctx.signal.aborted) {
          if (ctx.position >= this.#limit) await this.#raised.promise;
          else if (!ctx.collect(records[ctx.position++ % records.length]!)) await ctx.ready();
        }
      },
    };
  }

  #watch(writer: SinkWriter<T>): SinkWriter<T> {
    this.commits ||= writer.commit !== undefined;
    const givenUp = this.trial.over;
    return {
      write: (value, timestamp) => {
        this.written++;
        return writer.write(value, timestamp);
      },
      commit: (prepared) => {
        if (this.refuseCommits) throw new Error('The trial crashed the job.');
        return writer.commit?.(prepared);
      },
      close: () => Promise.race([writer.close?.(), givenUp]),
      writeWatermark: writer.writeWatermark?.bind(writer),
      flush: writer.flush?.bind(writer),
      prepareCommit: writer.prepareCommit?.bind(writer),
      recover: writer.recover?.bind(writer),
      snapshotState: writer.snapshotState?.bind(writer),
    };
  }
}

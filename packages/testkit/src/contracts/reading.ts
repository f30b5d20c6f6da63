import type { Guarantee, Sink } from 'tidemark';
import type { CheckSourceOptions, SourceFixture } from './check-source.ts';
import { requireRecords, shortfall } from './compare.ts';
import { breaks } from './contract.ts';
import { SourceProbe } from './source-probe.ts';
import type { Trial } from './trial.ts';

/** The jobs of one trial, and their output less what crashes have rolled back. */
export class Reading<T, R> {
  readonly trial: Trial;
  readonly #options: CheckSourceOptions<T, R>;
  readonly #fixture: SourceFixture<T>;
  readonly #parallelism: number;
  readonly #output: unknown[] = [];
  #probe!: SourceProbe<T>;

  constructor(
    options: CheckSourceOptions<T, R>,
    fixture: SourceFixture<T>,
    trial: Trial,
    parallelism: number,
  ) {
    this.trial = trial;
    this.#options = options;
    this.#fixture = fixture;
    this.#parallelism = parallelism;
  }

  async start(limit: number, parallelism = this.#parallelism): Promise<SourceProbe<T>> {
    const probe = (this.#probe = new SourceProbe(this.#fixture.source(), limit, this.trial.over));
    const { select = (value: T): unknown => value } = this.#options;
    const output = this.#output;
    const sink: Sink<T, unknown, number> = {
      parallel: false,
      createWriter({ restoredState: [length = 0] }) {
        output.length = length;
        return {
          write: (value) => void output.push(select(value)),
          snapshotState: () => output.length,
        };
      },
    };
    await this.trial.start({ parallelism }, (env) =>
      env.addSource(probe.source).uid('source').addSink(sink).uid('output'),
    );
    return probe;
  }

  async startAndHold(count: number): Promise<SourceProbe<T>> {
    const probe = await this.start(count);
    await this.hold(probe, count);
    return probe;
  }

  /** Lets the source come as far as this record, and holds it there. */
  async hold(probe: SourceProbe<T>, count: number): Promise<void> {
    probe.allow(count);
    await this.trial.until(
      () => probe.emitted >= count,
      () => `It had emitted ${probe.emitted} records, and not ${count},`,
    );
  }

  async cancel(probe: SourceProbe<T>): Promise<void> {
    const closed = this.trial.cancel();
    closed.catch(() => {});
    await this.trial
      .until(
        () => probe.running === 0,
        () => 'ctx.signal had aborted, but run had not returned',
      )
      .then(() => closed)
      .catch(breaks('cancellation'));
  }

  /** `held` says that the probe keeps the stream open, even if the source ends. */
  async expectAll(guarantee: Guarantee, held = false): Promise<void> {
    const { records, endless, ordered = !this.#probe.source.parallel } = this.#options;
    if (endless || held) {
      const missing = () => shortfall(records, this.#output, 'at-least-once');
      await this.trial.until(
        () => !missing(),
        () => missing() ?? 'The records came only',
      );
      await this.trial.watch();
      await this.cancel(this.#probe);
    } else await this.trial.finish();
    requireRecords(records, this.#output, guarantee, ordered);
  }
}

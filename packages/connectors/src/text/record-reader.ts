import { TidemarkError, type SourceContext } from 'tidemark';
import { Framer, type BadRecord } from './framer.ts';
import type { TextSettings } from './text-options.ts';

/** Emits the records of one input, such as a connection, heeding backpressure and cancellation. */
export class RecordReader {
  readonly #ctx: SourceContext<string>;
  readonly #settings: TextSettings;
  readonly #origin: string;
  readonly #framer: Framer;

  /** `origin` names the input in messages. */
  constructor(ctx: SourceContext<string>, settings: TextSettings, origin: string) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#origin = origin;
    this.#framer = new Framer(settings);
  }

  /** Resolves once the job has taken every record that this chunk completes. */
  read(chunk: Uint8Array): Promise<void> {
    this.#framer.push(chunk);
    return this.#drain();
  }

  /** The input ended cleanly: what follows its last delimiter is a record. */
  end(): Promise<void> {
    this.#framer.end();
    return this.#drain();
  }

  /** The input broke off: what follows its last delimiter may be half a record, so it is not one. */
  abandon(): void {
    const { unfinishedBytes, position } = this.#framer;
    if (unfinishedBytes === 0) return;
    this.#ctx.countBadRecord();
    this.#ctx.warn(
      'PARTIAL_RECORD',
      `${this.#origin} broke off in line ${position.line}. Its ${unfinishedBytes} bytes were dropped.`,
    );
  }

  async #drain(): Promise<void> {
    while (!this.#ctx.signal.aborted && !this.#emitWhileWanted()) await this.#ctx.ready();
  }

  /** True when the records ran out, false when the job asked for a pause. */
  #emitWhileWanted(): boolean {
    const framer = this.#framer;
    const ctx = this.#ctx;
    for (let record = framer.next(); record !== undefined; record = framer.next()) {
      if (typeof record !== 'string') this.#refuse(record);
      else if (!ctx.collect(record)) return false;
    }
    return true;
  }

  #refuse({ code, line, offset }: BadRecord): void {
    if (this.#ctx.signal.aborted) return;
    const { maxRecordBytes, encoding, onBadRecord } = this.#settings;
    const [problem, remedy] =
      code === 'RECORD_TOO_LARGE'
        ? [`is longer than ${maxRecordBytes} bytes`, 'Check the delimiter, raise maxRecordBytes']
        : [`is not valid ${encoding.name}`, `Convert the text to ${encoding.name}`];
    const fault = `Line ${line} of ${this.#origin}, at byte ${offset}, ${problem}.`;
    if (onBadRecord === 'fail') {
      const message = `${fault} ${remedy}, or set onBadRecord: 'skip'.`;
      throw new TidemarkError(code, message, { retryable: false });
    }
    this.#ctx.countBadRecord();
    this.#ctx.warn(code, `${fault} Such lines are skipped and counted.`);
  }
}

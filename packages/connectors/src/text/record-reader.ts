import type { SourceContext, SourceOutput } from 'tidemark';
import type { Decoder, DecoderOutput, Format, ReadPosition, Rejection } from '../formats/format.ts';
import { setAside } from './bad-records.ts';
import type { ReadSettings } from './read-options.ts';

/** One run of bytes, such as a file or a connection. */
export interface Input<T> {
  /** Names it in messages. */
  readonly origin: string;
  /** Where its records go: the source's context, or a split. */
  readonly output: Pick<SourceOutput<T>, 'collect'>;
  /** Where to resume. The first chunk then starts at this offset. */
  readonly from?: ReadPosition | undefined;
}

/** Emits the records of one input, heeding backpressure, cancellation and the bad-record policy. */
export class RecordReader<T> {
  readonly #ctx: SourceContext<T>;
  readonly #settings: ReadSettings;
  readonly #origin: string;
  readonly #decoder: Decoder<T>;
  readonly #out: DecoderOutput<T>;
  #received: number;
  /** Where the last skipped record starts, so that it is not counted again as a partial one. */
  #skippedAt = -1;

  constructor(
    ctx: SourceContext<T>,
    settings: ReadSettings & { readonly format: Format<T> },
    { origin, output, from }: Input<T>,
  ) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#origin = origin;
    this.#decoder = settings.format.createDecoder({
      maxRecordBytes: settings.maxRecordBytes,
      from,
    });
    this.#out = {
      collect: output.collect,
      reject: (record) => this.#reject(record),
      warn: ({ code, line, problem, remedy }) =>
        ctx.warn(code, `Line ${line} of ${origin} ${problem}. ${remedy}.`),
    };
    this.#received = from?.offset ?? 0;
  }

  /** Just past the last record that was emitted or skipped. */
  get position(): ReadPosition {
    return this.#decoder.position;
  }

  /** Resolves once the job has taken every record that this chunk completes. */
  read(chunk: Uint8Array): Promise<void> {
    this.#received += chunk.length;
    this.#decoder.push(chunk);
    return this.#drain();
  }

  /** The input ended cleanly: what follows its last delimiter is a record. */
  end(): Promise<void> {
    this.#decoder.end();
    return this.#drain();
  }

  /** The input broke off: what follows its last delimiter may be half a record, so it is not one. */
  abandon(): void {
    const { offset, line } = this.position;
    if (offset === this.#received || offset === this.#skippedAt) return;
    this.#ctx.countBadRecord();
    this.#ctx.warn(
      'PARTIAL_RECORD',
      `${this.#origin} broke off in line ${line}. Its ${this.#received - offset} bytes were dropped.`,
    );
  }

  async #drain(): Promise<void> {
    while (!this.#ctx.signal.aborted && !this.#decoder.read(this.#out)) await this.#ctx.ready();
  }

  #reject(rejection: Rejection): void {
    const { line, offset } = rejection;
    const subject = `Line ${line} of ${this.#origin}, at byte ${offset},`;
    setAside(this.#ctx, this.#settings, rejection, subject, { origin: this.#origin, line });
    this.#skippedAt = offset;
  }
}

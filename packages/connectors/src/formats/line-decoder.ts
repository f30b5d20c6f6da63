import { utf8 } from '../text/encoding.ts';
import { Framer, type Framing, type Unframed } from '../text/framer.ts';
import type { Rejection, Decoder, DecoderOptions, DecoderOutput, ReadPosition } from './format.ts';

/** The base of decoders whose input is delimited text. */
export abstract class LineDecoder<T> implements Decoder<T> {
  readonly #framing: Framing;
  readonly #framer: Framer;

  constructor(delimiter: string, { maxRecordBytes, from }: DecoderOptions) {
    this.#framing = { delimiter, maxRecordBytes, encoding: utf8 };
    this.#framer = new Framer(this.#framing, from);
  }

  get position(): ReadPosition {
    return this.#framer.position;
  }

  push(chunk: Uint8Array): void {
    this.#framer.push(chunk);
  }

  end(): void {
    this.#framer.end();
  }

  read(out: DecoderOutput<T>): boolean {
    const framer = this.#framer;
    for (let line = framer.next(); line !== undefined; line = framer.next()) {
      if (typeof line !== 'string') out.reject(this.#explain(line));
      else if (!this.deliver(line, out)) return false;
    }
    return true;
  }

  /** Collects or rejects what a line holds. Returns whether to go on. */
  protected abstract deliver(line: string, out: DecoderOutput<T>): boolean;

  /** Rejects the line that is being delivered. */
  protected reject(out: DecoderOutput<T>, fault: Omit<Rejection, keyof ReadPosition>): true {
    out.reject({ ...fault, ...this.#framer.lastStart });
    return true;
  }

  #explain(record: Unframed): Rejection {
    const { maxRecordBytes, encoding } = this.#framing;
    const [problem, remedy] =
      record.code === 'RECORD_TOO_LARGE'
        ? [`is longer than ${maxRecordBytes} bytes`, 'Check the delimiter, raise maxRecordBytes']
        : [`is not valid ${encoding.name}`, `Convert the text to ${encoding.name}`];
    return { ...record, problem, remedy };
  }
}

import { Framer, type Framing, type TextPosition, type Unframed } from '../text/framer.ts';
import { Fault, tooLarge, undecodable } from './fault.ts';
import type { Decoder, DecoderOptions, DecoderOutput, ReadPosition } from './format.ts';

/** The base of decoders whose input is delimited text. */
export abstract class LineDecoder<T> implements Decoder<T> {
  protected readonly framer: Framer;
  protected readonly maxRecordBytes: number;
  #warned = false;

  constructor(
    { delimiter, encoding }: Omit<Framing, 'maxRecordBytes'>,
    { maxRecordBytes, from }: DecoderOptions,
  ) {
    this.maxRecordBytes = maxRecordBytes;
    this.framer = new Framer({ delimiter, encoding, maxRecordBytes }, from as TextPosition);
  }

  get position(): ReadPosition {
    return this.framer.position;
  }

  push(chunk: Uint8Array): void {
    this.framer.push(chunk);
  }

  end(): void {
    this.framer.end();
  }

  read(out: DecoderOutput<T>): boolean {
    const exhausted = this.readLines(out);
    const line = this.framer.guessedAt;
    if (line !== undefined && !this.#warned) {
      this.#warned = true;
      const problem = 'is not UTF-8, and was read as windows-1252';
      const remedy = "Confirm or correct that with the format's encoding option";
      out.warn?.({ code: 'ENCODING_GUESSED', line, problem, remedy });
    }
    return exhausted;
  }

  /** As `read`. */
  protected abstract readLines(out: DecoderOutput<T>): boolean;

  /** Collects or rejects what came of the line just read. Returns whether to go on. */
  protected deliver(result: T | Fault, line: string, out: DecoderOutput<T>): boolean {
    if (!(result instanceof Fault)) return out.collect(result);
    out.reject(result.of(line, this.framer.lastStart));
    return true;
  }

  protected explain({ code }: Unframed): Fault {
    return code === 'RECORD_TOO_LARGE'
      ? tooLarge(this.maxRecordBytes, 'Check the line endings, or raise maxRecordBytes')
      : undecodable(this.framer.encoding.name);
  }
}

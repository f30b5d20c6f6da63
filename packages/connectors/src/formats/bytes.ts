import type { Decoder, DecoderOptions, DecoderOutput, Format, ReadPosition } from './format.ts';
import { unwritable } from './unwritable.ts';

/**
 * The input as it is, in pieces. Where a file or a connection is cut into pieces is not defined; a
 * broker's message is one piece. Writing adds nothing between them.
 */
export function bytes(): Format<Uint8Array> {
  return {
    extension: '.bin',
    createDecoder: (options) => new Pieces(options),
    createEncoder: () => ({ encode: copyOf }),
    decodeMessage: (message, out) => void out.collect(Buffer.from(message)),
  };
}

class Pieces implements Decoder<Uint8Array> {
  readonly #largest: number;
  #offset: number;
  #unread = Buffer.alloc(0);

  constructor({ maxRecordBytes, from }: DecoderOptions) {
    this.#largest = maxRecordBytes;
    this.#offset = from?.offset ?? 0;
  }

  get position(): ReadPosition {
    return { offset: this.#offset, line: 1 };
  }

  push(chunk: Uint8Array): void {
    this.#unread = Buffer.concat([this.#unread, chunk]);
  }

  end(): void {}

  read(out: DecoderOutput<Uint8Array>): boolean {
    while (this.#unread.length > 0) {
      const piece = this.#unread.subarray(0, this.#largest);
      this.#unread = this.#unread.subarray(piece.length);
      this.#offset += piece.length;
      if (!out.collect(piece)) return false;
    }
    return true;
  }
}

/** Sinks write later, by when the job may have reused its buffer. */
function copyOf(value: unknown): Uint8Array {
  if (value instanceof Uint8Array) return Buffer.from(value);
  throw unwritable('bytes()', 'it is not a Buffer or Uint8Array', 'Map it to one, or use lines()');
}

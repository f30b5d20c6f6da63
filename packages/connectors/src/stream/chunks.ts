import { finished, type Readable } from 'node:stream';
import { TidemarkError } from 'tidemark';
import { show } from '../options.ts';

/** Takes bytes from a Readable. Unlike with Node's iterator, a wait can be given up at no loss. */
export class Chunks {
  readonly #stream: Readable;
  readonly #name: string;
  #end: { error?: Error | null | undefined } | undefined;
  #wake = () => {};
  /** The first half of a character that text chunks have cut in two. */
  #half = '';
  readonly #onReadable = () => this.#wake();

  constructor(stream: Readable, name: string) {
    this.#stream = stream;
    this.#name = name;
    if (stream.readableEnded) {
      throw this.#failed('has been read to its end already. Give each job a stream of its own.');
    }
    stream.on('readable', this.#onReadable);
    finished(stream, { writable: false }, (error) => {
      this.#end = { error };
      this.#wake();
    });
  }

  /** The next bytes; undefined at the end of the stream, or once `signal` has aborted. */
  async next(signal: AbortSignal): Promise<Uint8Array | undefined> {
    while (!signal.aborted) {
      const chunk: unknown = this.#stream.read();
      if (chunk !== null) return this.#bytesOf(chunk);
      if (this.#end?.error) {
        const { error } = this.#end;
        throw this.#failed(`broke off: ${error.message}. It cannot be read again.`, error);
      }
      if (this.#end) return this.#half ? this.#bytesOf('') : undefined;
      signal.addEventListener('abort', this.#onReadable);
      await new Promise<void>((resolve) => (this.#wake = resolve));
      signal.removeEventListener('abort', this.#onReadable);
    }
    return undefined;
  }

  /** Leaves the stream to others. */
  release(): void {
    this.#stream.off('readable', this.#onReadable);
  }

  #bytesOf(chunk: unknown): Uint8Array {
    if (chunk instanceof Uint8Array) return chunk;
    if (typeof chunk !== 'string') {
      throw this.#failed(
        `gave ${show(chunk)}, not bytes or text. Read a stream of objects with env.fromIterable.`,
      );
    }
    const text = this.#half + chunk;
    this.#half = !this.#end || chunk ? (/[\uD800-\uDBFF]/.exec(text.slice(-1))?.[0] ?? '') : '';
    return Buffer.from(text.slice(0, text.length - this.#half.length));
  }

  #failed(problem: string, cause?: Error): TidemarkError {
    const options = { retryable: false, ...(cause && { cause }) };
    return new TidemarkError('STREAM_FAILED', `The input (${this.#name}) ${problem}`, options);
  }
}

/** Formats for transports that do their own framing, such as Kafka and Redis. */
import type { SourceContext } from 'tidemark';
import { tooLarge } from '../formats/fault.ts';
import type { DecoderOutput, Format } from '../formats/format.ts';
import { setAside } from './bad-records.ts';
import type { ReadSettings } from './read-options.ts';

/** Decodes whole messages, heeding the size limit and the bad-record policy. */
export class MessageReader<T> {
  /** Whether the last message was bad, in whole or in part. */
  rejected = false;
  readonly #settings: ReadSettings & { readonly format: Format<T> };
  readonly #out: DecoderOutput<T>;
  #records: T[] = [];
  #origin = () => '';

  constructor(ctx: SourceContext<never>, settings: ReadSettings & { readonly format: Format<T> }) {
    this.#settings = settings;
    this.#out = {
      collect: (value) => this.#records.push(value) > 0,
      reject: (rejection) => {
        this.rejected = true;
        const origin = this.#origin();
        setAside(ctx, settings, rejection, `The message at ${origin}`, { origin });
      },
      warn: ({ code, problem, remedy }) =>
        ctx.warn(code, `A line of the message at ${this.#origin()} ${problem}. ${remedy}.`),
    };
  }

  /**
   * The message's records: mostly one, none if it is bad, several if it holds rows or an array.
   * Emit them all before the next await. `origin` gives its place, such as `'orders[2] offset 17'`.
   */
  decode(message: Uint8Array, origin: () => string): T[] {
    const { format, maxRecordBytes } = this.#settings;
    this.rejected = false;
    this.#records = [];
    this.#origin = origin;
    if (message.length > maxRecordBytes) this.#out.reject(tooLarge(maxRecordBytes).of(undefined));
    else if (format.decodeMessage) format.decodeMessage(message, this.#out);
    else {
      const decoder = format.createDecoder({ maxRecordBytes });
      decoder.push(message);
      decoder.read(this.#out);
      decoder.end();
      decoder.read(this.#out);
    }
    return this.#records;
  }
}

/** One record as a whole message, which `MessageReader` reads back. May throw. */
export function encodeMessage<T>(format: Format<T>, value: T): Buffer {
  const data = format.encodeMessage
    ? format.encodeMessage(value)
    : format.createEncoder().encode(value);
  return Buffer.from(data);
}

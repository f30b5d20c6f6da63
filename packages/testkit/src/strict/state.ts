/** State goes through the codecs while the job runs, and not only when a checkpoint is taken. */
import { cellUpgrader, copy, Encoder, explainUnstorable, type OperatorHost } from '#engine';

/** How many bytes a check may cost for each call of the operator, so that large state stays linear. */
const BYTES_PER_CALL = 256;
const LARGEST_BUFFER = 1 << 16;

/** Checks one subtask's state: after every call while it is small, and less often as it grows. */
export class StateCheck {
  readonly #host: OperatorHost;
  #encoder: Encoder | undefined;
  #callsToSkip = 0;

  constructor(host: OperatorHost) {
    this.#host = host;
  }

  afterCall(): void {
    if (--this.#callsToSkip < 0) this.run();
  }

  run(): void {
    try {
      let size = this.#recodeKeyed();
      for (const { bytes } of this.#host.unkeyed.snapshot()) size += bytes.length;
      this.#callsToSkip = Math.floor(size / BYTES_PER_CALL);
    } catch (thrown) {
      throw this.#host.fail(thrown, { during: 'to store its state' });
    }
  }

  /** The built-in codec is exact or refuses. A user's may lose something, so its result replaces the cell. */
  #recodeKeyed(): number {
    const { keyed } = this.#host;
    if (keyed.table.size === 0) return 0;
    const encoder = (this.#encoder ??= new Encoder());
    const start = encoder.bytes.length;
    let slots = 0;
    for (const { cells, encode, schema, descriptor } of keyed.columns) {
      const decode =
        descriptor?.options.codec && cellUpgrader(schema, descriptor, this.#host.now());
      slots += cells.length;
      try {
        for (let slot = 0; slot < cells.length; slot++) {
          if (cells[slot] === undefined) continue;
          const stored = encode ? encode(cells[slot]) : cells[slot];
          encoder.write(stored);
          if (decode) cells[slot] = decode(copy(stored)) ?? cells[slot];
        }
      } catch (error) {
        throw explainUnstorable(error, schema.name);
      }
    }
    const end = encoder.bytes.length;
    if (end > LARGEST_BUFFER) this.#encoder = undefined;
    return end - start + slots;
  }
}

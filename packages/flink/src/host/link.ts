/** Frames to and from the task in the JVM: a byte for the kind, a 32-bit length, and a body. */
import { connect, type Socket } from 'node:net';

/** In the order of Frame.java. The task asks with each from `OPEN` to `CLOSE`, and is answered in kind. */
export const Kind = {
  /** Either way: a message of a channel. */
  RECORDS: 0,
  /** Either way: one such message has been processed. */
  CREDIT: 1,
  /** Either way: an operator's position in the chain, a key group or -1, and bytes of state. */
  STATE: 2,
  /** This task's note for the others, which is answered with all notes. */
  BOARD: 3,
  /** Which task this is, and of which job. */
  START: 4,
  /** All restored state has been sent. Answered once the operators are open. */
  OPEN: 5,
  /** Answered after the last output that precedes the barrier. */
  BARRIER: 6,
  /** Follows the state of that barrier. */
  SNAPSHOT: 7,
  /** A checkpoint is durable. Answered once sinks have committed. */
  COMPLETE: 8,
  /** Ends the source. Answered once the chain has finished. */
  DRAIN: 9,
  CLOSE: 10,
  COUNTS: 11,
  /** Every task of the job has finished and committed. */
  DONE: 12,
  /** `+` if a restart may help and `-` if not, and then the message. */
  FAILED: 13,
} as const;

export type Kind = (typeof Kind)[keyof typeof Kind];

const HEADER = 5;
// Each write wakes threads of the JVM, so records and credits are gathered up to one of these limits.
const LINGER = 10;
const MOST_FRAMES = 16;
const MOST_BYTES = 1 << 16;

export class Link {
  readonly #socket: Socket;
  readonly #receive: (kind: Kind, body: Buffer) => void;
  readonly #header = Buffer.alloc(HEADER);
  /** The header or the body that is being read. */
  #target = this.#header;
  #filled = 0;
  #gathered = 0;
  readonly #timer = setTimeout(() => this.#release(), LINGER);

  /** `address` is a host, a port and a token. Each body has its buffer to itself. */
  constructor(address: string, receive: (kind: Kind, body: Buffer) => void) {
    const [host, port, token] = address.split(' ');
    this.#receive = receive;
    const buffer = Buffer.allocUnsafeSlow(1 << 18);
    const callback = (length: number) => (this.#read(buffer, length), true);
    this.#socket = connect({
      host,
      port: Number(port),
      noDelay: true,
      onread: { buffer, callback },
    });
    // Without its task, nothing that this process does can count.
    this.#socket.on('error', () => {}).on('close', () => process.exit(1));
    this.#socket.write(token!);
  }

  /** Sends a body of some integers, which are big-endian, and then text or bytes. */
  send(kind: Kind, rest: string | Uint8Array = '', fields: readonly number[] = []): void {
    const head = Buffer.allocUnsafe(HEADER + 4 * fields.length);
    head.writeUInt8(kind);
    head.writeInt32BE(4 * fields.length + Buffer.byteLength(rest), 1);
    for (const [at, field] of fields.entries()) head.writeInt32BE(field, HEADER + 4 * at);
    if (this.#gathered++ === 0) {
      this.#socket.cork();
      this.#timer.refresh();
    }
    this.#socket.write(head);
    if (rest.length > 0) this.#socket.write(rest);
    const urgent = kind !== Kind.RECORDS && kind !== Kind.CREDIT;
    if (urgent || this.#gathered >= MOST_FRAMES || this.#socket.writableLength >= MOST_BYTES)
      this.#release();
  }

  /** Resolves once all that was sent has left this process. */
  flush(): Promise<unknown> {
    this.#release();
    return new Promise((resolve) => this.#socket.write('', resolve));
  }

  #release(): void {
    this.#gathered = 0;
    this.#socket.uncork();
  }

  #read(chunk: Buffer, length: number): void {
    for (let at = 0; at < length || this.#target.length === 0;) {
      const copied = chunk.copy(this.#target, this.#filled, at, length);
      at += copied;
      if ((this.#filled += copied) < this.#target.length) return;
      const whole = this.#target;
      this.#filled = 0;
      if (whole === this.#header) this.#target = Buffer.allocUnsafeSlow(whole.readInt32BE(1));
      else {
        this.#target = this.#header;
        this.#receive(this.#header[0] as Kind, whole);
      }
    }
  }
}

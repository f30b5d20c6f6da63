import type { Socket } from 'node:net';
import type { Encoder } from '../formats/format.ts';
import { ConnectionError } from './connection.ts';

/** How much may wait in this process before a write asks for a pause. */
const MOST_UNSENT = 64 * 1024;

/** One connection of a sink. No method rejects: what went wrong is left in `failure`. */
export class Outlet<T> {
  readonly #socket: Socket;
  readonly #encoder: Encoder<T>;
  readonly #closed: Promise<unknown>;
  #ending = false;
  #failure: ConnectionError | undefined;

  constructor(socket: Socket, encoder: Encoder<T>) {
    this.#socket = socket;
    this.#encoder = encoder;
    this.#closed = new Promise((resolve) => socket.once('close', resolve));
    socket.on('error', (error) => this.#fail(error));
    // Only a socket that is read hears of the peer's close. What the peer says is thrown away.
    socket.setNoDelay().resume();
    socket.on('end', () => {
      if (this.#ending) return;
      if (socket.writableLength > 0) this.#fail(new Error('closed with records unsent'));
      socket.destroy();
    });
  }

  get open(): boolean {
    return !this.#socket.destroyed;
  }

  /** Why it is no longer open, unless the peer closed it in good order. */
  get failure(): ConnectionError | undefined {
    if (this.#socket.errored) this.#fail(this.#socket.errored);
    return this.#failure;
  }

  /** Returns a promise if the next write must wait. Throws if the format refuses the record. */
  write(value: T): Promise<void> | undefined {
    const socket = this.#socket;
    const data = this.#encoder.encode(value);
    // The records of one turn of the event loop leave in one system call.
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    socket.write(data);
    return socket.writableLength < MOST_UNSENT ? undefined : this.sent();
  }

  /** Resolves once the system has all that was written, or the connection is gone. */
  sent(): Promise<void> {
    const socket = this.#socket;
    if (!this.open || socket.writableLength === 0) return Promise.resolve();
    return new Promise((resolve) => {
      const done = () => {
        socket.off('close', done);
        resolve();
      };
      socket.once('close', done).write('', done);
    });
  }

  /**
   * Ends the output, and gives the peer some time to close. Closing first would answer its next
   * word with a reset, which discards what it has not read yet.
   */
  async end(patience: number): Promise<void> {
    await this.sent();
    if (!this.open) return;
    this.#ending = true;
    this.#socket.end();
    const timeout = setTimeout(() => this.#socket.destroy(), patience);
    await this.#closed;
    clearTimeout(timeout);
  }

  #fail(cause: Error): void {
    this.#failure ??= new ConnectionError(cause, 'connected');
  }
}

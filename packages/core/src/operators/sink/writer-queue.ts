import { deferred, isThenable } from '../../collections/deferred.ts';
import { Fifo } from '../../collections/fifo.ts';
import type { Circumstances } from '../../errors/operator-error.ts';
import type { OperatorHost } from '../operator.ts';

/** How many calls may wait before backpressure sets in. A few spare a trip through the event loop. */
const MOST_WAITING = 64;

interface Waiting {
  readonly call: () => unknown;
  readonly circumstances: Circumstances;
}

/** Makes the calls to a sink's writer one at a time, each after the promise of the one before. */
export class WriterQueue {
  /** Whether a call is pending, so that the next one must wait. */
  busy = false;
  readonly #host: OperatorHost;
  readonly #waiting = new Fifo<Waiting>();
  #halted = false;

  constructor(host: OperatorHost) {
    this.#host = host;
    host.onHalt(() => (this.#halted = this.busy = true));
  }

  /** Makes a call in its turn. If it throws or rejects, the job fails. */
  push(call: () => unknown, circumstances: Circumstances): void {
    if (this.#halted) return;
    this.#waiting.push({ call, circumstances });
    if (!this.busy) this.#drain();
    else if (this.#waiting.size >= MOST_WAITING) this.#host.setBlocked(true);
  }

  /** As `push`, with the call's result. It stays pending if the job fails first. */
  request<R>(call: () => Promise<R>, during: string): Promise<R> {
    const outcome = deferred<R>();
    this.push(() => call().then(outcome.resolve), { during });
    return outcome.promise;
  }

  /** Holds back further calls until a result has settled, if it is a promise. */
  waitFor(result: unknown, circumstances: Circumstances): void {
    if (!isThenable(result)) return;
    this.busy = true;
    result.then(
      () => {
        this.busy = this.#halted;
        this.#drain();
      },
      (error: unknown) => {
        if (!this.#halted) this.#host.fail(error, circumstances);
      },
    );
  }

  #drain(): void {
    while (!this.busy && this.#waiting.size > 0) {
      const { call, circumstances } = this.#waiting.shift()!;
      try {
        this.waitFor(call(), circumstances);
      } catch (error) {
        this.#host.fail(error, circumstances);
      }
    }
    if (this.#waiting.size === 0) this.#host.setBlocked(false);
  }
}

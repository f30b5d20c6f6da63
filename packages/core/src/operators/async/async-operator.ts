import { deferred, type Deferred } from '../../collections/deferred.ts';
import { Fifo } from '../../collections/fifo.ts';
import { mistake, TidemarkError } from '../../errors/error.ts';
import { messageOf } from '../../errors/preview.ts';
import type { Clock } from '../../time/clock.ts';
import { setAsideBy, type BadRecord } from '../bad-records.ts';
import { ENDED, type Barrier, type Emit, type Operator, type OperatorHost } from '../operator.ts';
import { Call, type Caller } from './call.ts';
import { restoreEntries, storeEntries, type Entry, type Outcome } from './entries.ts';
import type { AsyncSettings } from './options.ts';
import { CompletionQueue } from './queue.ts';

/** Backpressure acts between a source's records, so only what one of them expands to can pile up. */
const MOST_WAITING = 1_000_000;

/**
 * `mapAsync`. Records, watermarks and changes of idleness all take one path: they wait for room,
 * are admitted to the queue, where a record's call is made, and leave it when it is their turn.
 */
export class AsyncOperator implements Operator, Caller {
  readonly inputs: Emit[];
  readonly settings: AsyncSettings;
  readonly clock: Clock;
  retrying = true;
  readonly #host: OperatorHost;
  readonly #setAside: Emit<BadRecord> | undefined;
  /** Not yet admitted. There is backpressure as long as anything is here. */
  readonly #waiting = new Fifo<Entry>();
  readonly #queue = new CompletionQueue<Entry>();
  readonly #calls = new Set<Call>();
  readonly #mostWaiting: number;
  /** Set at the end of input. */
  #drained: Deferred | undefined;

  constructor(host: OperatorHost, settings: AsyncSettings) {
    this.#host = host;
    this.settings = settings;
    this.clock = host.clock;
    this.#setAside = setAsideBy(host, settings.onBadRecord);
    this.inputs = [
      (value, timestamp) => this.#accept({ kind: 'record', value, timestamp, outcome: undefined }),
    ];
    for (const entry of restoreEntries(host, settings.codec)) this.#waiting.push(entry);
    this.#mostWaiting = this.#waiting.size + MOST_WAITING;
    host.onHalt(() => this.#calls.forEach((call) => call.abort(ENDED)));
  }

  start(): void {
    this.#advance();
  }

  onWatermark(watermark: number): void {
    this.#accept({ kind: 'watermark', watermark });
  }

  onStatus(idle: boolean): void {
    this.#accept({ kind: 'status', idle });
  }

  finish(): Promise<void> {
    this.#drained = deferred();
    this.#advance();
    return this.#drained.promise;
  }

  /** Waits for no call: it stores the input of all that has not gone out. */
  snapshot({ capture }: Barrier): Uint8Array | undefined {
    if (!capture || this.#host.finished) return undefined;
    const entries = [...this.#queue.items(), ...this.#waiting.toArray()];
    return entries.length > 0 ? storeEntries(entries, this.settings.codec) : undefined;
  }

  /** The one place where the outside world reaches the operator, and so where its order is decided. */
  deliver(call: Call, event: () => void): void {
    const host = this.#host;
    host.pace.post(() => {
      try {
        if (host.active) event();
      } catch (thrown) {
        host.fail(thrown, { record: call.entry.value });
      }
    });
  }

  ended(call: Call, outcome: Outcome): void {
    const { entry } = call;
    this.#calls.delete(call);
    if (!outcome.ok && !this.#setAside)
      throw this.#host.fail(outcome.error, { record: entry.value, during: this.#describe(call) });
    entry.outcome = outcome;
    this.#queue.finish(entry);
    this.#advance();
  }

  #accept(entry: Entry): void {
    if (!this.#host.active) return;
    if (this.#waiting.size >= this.#mostWaiting) {
      const message = `${MOST_WAITING} records and watermarks are waiting for their turn. A step before this one emits that many at once, which backpressure cannot slow. Produce them in a source, or in smaller portions.`;
      throw this.#host.fail(mistake('BUFFER_OVERFLOW', message));
    }
    this.#waiting.push(entry);
    this.#advance();
  }

  /** Emits and admits all that it can. */
  #advance(): void {
    const host = this.#host;
    do this.#queue.release(this.#emit);
    while (host.active && this.#admit());
    if (!host.active) return;
    host.setBlocked(this.#waiting.size > 0);
    if (!this.#drained || this.#waiting.size > 0) return;
    // The end of input has had its turn, behind all that was waiting.
    if (this.retrying && this.settings.retry.atEnd === 'last-try') {
      this.retrying = false;
      for (const call of this.#calls) call.retryNow();
    }
    if (this.#queue.size === 0) this.#drained.resolve();
  }

  /** Admits the oldest waiting entry, if there is one and room for it. */
  #admit(): boolean {
    const { capacity, concurrency, ordered } = this.settings;
    const entry = this.#waiting.peek();
    if (!entry || this.#queue.size >= capacity) return false;
    if (entry.kind === 'record' && this.#calls.size >= concurrency) return false;
    this.#waiting.shift();
    this.#queue.add(entry, ordered || entry.kind !== 'record');
    if (entry.kind === 'record') {
      const call = new Call(this, entry);
      this.#calls.add(call);
      call.start();
    } else this.#queue.finish(entry);
    return true;
  }

  readonly #emit = (entry: Entry): void => {
    const { active, output } = this.#host;
    if (!active) return;
    if (entry.kind === 'watermark') return output.watermark(entry.watermark);
    if (entry.kind === 'status') return output.status(entry.idle);
    const outcome = entry.outcome!;
    if (outcome.ok) return output.collect(outcome.result, entry.timestamp);
    const { error } = outcome;
    const code = error instanceof TidemarkError ? error.code : 'OPERATOR_FAILED';
    this.#setAside!({ record: entry.value, code, message: messageOf(error) }, entry.timestamp);
  };

  #describe({ attempts, cutShort }: Call): string {
    const { retries } = this.settings.retry;
    if (retries === 0) return '';
    const why = cutShort
      ? " (the end of input stops retries, unless retry.atEnd is 'continue')"
      : '';
    return `in call ${attempts} of ${retries + 1}${why}`;
  }
}

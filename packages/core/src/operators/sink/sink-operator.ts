import { encode, explainUnencodable } from '../../codec/codec.ts';
import { invalid } from '../../errors/checks.ts';
import { mistake } from '../../errors/error.ts';
import { blameFor, type Blame } from '../callbacks.ts';
import type { Barrier, Emit, Operator, OperatorHost } from '../operator.ts';
import type { Sink, SinkFunction, SinkWriter } from './sink.ts';
import { WriterQueue } from './writer-queue.ts';

/** Part of the stored format. */
export interface SinkState {
  /** Prepared, and perhaps not yet committed; oldest first. */
  readonly prepared: readonly unknown[];
  readonly writer: unknown;
}

const writeKernel =
  (
    callback: SinkFunction<unknown> | undefined,
    sink: SinkOperator,
    queue: WriterQueue,
    postpone: Emit,
    blame: Blame,
  ): Emit =>
  (value, timestamp) => {
    if (queue.busy === true) return postpone(value, timestamp);
    let result;
    try {
      result = callback === undefined ? sink.writer!.write(value, timestamp) : callback(value);
    } catch (thrown) {
      throw blame(thrown, value);
    }
    if (typeof result === 'object' && result !== null && 'then' in result) {
      queue.waitFor(result, { record: value });
    }
  };

/** Drives a sink's writer, and the two phases of its commits. */
export class SinkOperator implements Operator {
  readonly inputs: Emit[];
  writer: SinkWriter<unknown> | undefined;
  readonly #host: OperatorHost;
  readonly #sink: Sink<unknown> | SinkFunction<unknown>;
  readonly #queue: WriterQueue;
  /** With the id of the checkpoint that each waits for; none yet if it is the next. */
  readonly #prepared: { id?: number; commit: unknown }[] = [];
  #ended = false;
  #closed = false;

  constructor(host: OperatorHost, sink: Sink<unknown> | SinkFunction<unknown>) {
    this.#host = host;
    this.#sink = sink;
    this.#queue = new WriterQueue(host);
    const postpone: Emit = (record, timestamp) =>
      this.#queue.push(() => this.writer!.write(record, timestamp), { record });
    const callback = typeof sink === 'function' ? sink : undefined;
    this.inputs = [
      host.specialize(writeKernel)(callback, this, this.#queue, postpone, blameFor(host)),
    ];
  }

  async open(): Promise<void> {
    const host = this.#host;
    const sink = this.#sink;
    if (typeof sink === 'function') {
      this.writer = { write: (value) => sink(value) };
      return;
    }
    const inherited = (host.inherited as (SinkState | undefined)[]).filter(
      (state) => state !== undefined,
    );
    const writer = await sink.createWriter({
      signal: host.signal,
      subtaskIndex: host.subtaskIndex,
      parallelism: host.parallelism,
      clock: host.clock,
      metrics: host.metrics,
      checkpointing: host.checkpointing,
      restored: host.restored.length > 0,
      restoredState: inherited.map((state) => state.writer).filter((state) => state !== undefined),
      allRestoredState: (host.restored as (SinkState | undefined)[])
        .map((state) => state?.writer)
        .filter((state) => state !== undefined),
      fail: (error) => void host.fail(error),
      warn: (code, message) => host.warn(code, message),
    });
    if (typeof writer?.write !== 'function') {
      throw invalid('The result of createWriter', 'an object with a write method', writer);
    }
    // The job gave up waiting for it.
    if (this.#closed) return writer.close?.();
    this.writer = writer;
    this.#ended = host.finished;
    const prepared = inherited.flatMap((state) => state.prepared);
    if (prepared.length > 0 && !writer.commit && !writer.prepareCommit) {
      const message =
        'The checkpoint holds prepared commits for this sink, but its writer has no commit method. Put the earlier sink back, or discard them by listing its uid in the option dropState.';
      throw mistake('STATE_UNCLAIMED', message);
    }
    for (const commit of prepared) await writer.commit?.(commit);
    await writer.recover?.();
  }

  onWatermark(watermark: number): void {
    const writer = this.writer!;
    if (writer.writeWatermark === undefined) return;
    this.#queue.push(() => writer.writeWatermark!(watermark), { during: 'in writeWatermark' });
  }

  afterWrites(action: () => void): void {
    this.#queue.push(action, {});
  }

  finish(): Promise<void> {
    return this.#queue.request(async () => {
      await this.#prepare(true);
      if (!this.#host.checkpointing) await this.#commit(Infinity);
    }, 'at the end of input');
  }

  snapshot({ id, capture, last }: Barrier): Promise<Uint8Array | undefined> {
    return this.#queue.request(async () => {
      await this.#prepare(last);
      for (const waiting of this.#prepared) waiting.id ??= id;
      if (!capture) return undefined;
      const prepared = this.#prepared.map(({ commit }) => commit);
      const writer = this.writer!.snapshotState?.();
      if (prepared.length === 0 && writer === undefined) return undefined;
      try {
        return encode({ prepared, writer } satisfies SinkState);
      } catch (error) {
        throw explainUnencodable(error, "The sink's state", 'Use plain data.');
      }
    }, `in checkpoint ${id}`);
  }

  checkpointComplete(id: number): Promise<void> | undefined {
    if (this.#prepared.length === 0) return undefined;
    return this.#queue.request(() => this.#commit(id), `to commit checkpoint ${id}`);
  }

  close(): void | Promise<void> {
    this.#closed = true;
    return this.writer?.close?.();
  }

  async #prepare(last: boolean): Promise<void> {
    if (this.#ended) return;
    this.#ended = last;
    await this.writer!.flush?.(last);
    const commit = await this.writer!.prepareCommit?.();
    if (commit !== undefined) this.#prepared.push({ commit });
  }

  async #commit(id: number): Promise<void> {
    const prepared = this.#prepared;
    while (prepared.length > 0 && (prepared[0]!.id ?? Infinity) <= id && !this.#closed) {
      await this.writer!.commit?.(prepared[0]!.commit);
      prepared.shift();
    }
  }
}

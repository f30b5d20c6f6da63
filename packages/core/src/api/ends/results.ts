/** Ways to take a stream's records into the calling program. Each use runs the job once. */
import { Observable } from 'rxjs';
import { deferred, type Deferred } from '../../collections/deferred.ts';
import { Fifo } from '../../collections/fifo.ts';
import { captureCallSite } from '../../errors/call-site.ts';
import type { Sink } from '../../operators/sink/sink.ts';
import type { Job } from '../../runtime/job/job.ts';
import { createNode, type Builder, type Ports } from '../builder.ts';
import { sinkNode, stateless } from './sink-node.ts';

/** Starts the job with one more sink, which gathers all records of a stream. */
export type RunInto<T> = (createWriter: Sink<T>['createWriter'], signal?: AbortSignal) => Job;

export function runInto<T>(builder: Builder, ports: Ports, name: string): RunInto<T> {
  const site = captureCallSite();
  return (createWriter, signal) => {
    const node = createNode({
      ...sinkNode(ports, stateless({ name, parallel: false, local: true, createWriter })),
      site,
    });
    const job = builder.createJob(builder.plan(node));
    // A failure to start is the job's result too.
    void job.launch(signal);
    return job;
  };
}

export async function collectResults<T>(
  run: RunInto<T>,
  signal: AbortSignal | undefined,
): Promise<T[]> {
  const results: T[] = [];
  const identity = Math.random();
  await run((ctx) => {
    // After a restart, what followed the checkpoint comes again. Another process's count is not ours.
    const [state] = ctx.restoredState as { identity: number; length: number }[];
    results.length = state?.identity === identity ? state.length : 0;
    return {
      write: (value) => void results.push(value),
      snapshotState: () => ({ identity, length: results.length }),
    };
  }, signal).result;
  return results;
}

export function observeResults<T>(run: RunInto<T>): Observable<T> {
  return new Observable((subscriber) => {
    const job = run(() => ({ write: (value) => subscriber.next(value) }));
    job.result.then(
      () => subscriber.complete(),
      (error: unknown) => subscriber.error(error),
    );
    return () => void job.cancel();
  });
}

/** How many records may wait for the reader before backpressure sets in. */
const MOST_WAITING = 256;

/** Not a generator, whose `return` would have to wait for a pending `next`. */
export class ResultIterator<T> implements AsyncIterableIterator<T> {
  readonly #run: RunInto<T>;
  readonly #waiting = new Fifo<T>();
  #job: Job | undefined;
  #arrived: Deferred | undefined;
  #emptied: Deferred | undefined;
  #end: { error: unknown } | 'done' | undefined;

  constructor(run: RunInto<T>) {
    this.#run = run;
  }

  async next(): Promise<IteratorResult<T>> {
    if (!this.#end) this.#job ??= this.#start();
    while (this.#waiting.size === 0) {
      this.#emptied?.resolve();
      this.#emptied = undefined;
      const end = this.#end;
      if (end === 'done') return { done: true, value: undefined };
      if (end) {
        this.#end = 'done';
        throw end.error;
      }
      await (this.#arrived ??= deferred()).promise;
    }
    return { done: false, value: this.#waiting.shift()! };
  }

  async return(): Promise<IteratorResult<T>> {
    while (this.#waiting.size > 0) this.#waiting.shift();
    this.#finish('done');
    await this.#job?.cancel();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  #start(): Job {
    const emptied = () => (this.#emptied ??= deferred()).promise;
    const job = this.#run(() => ({
      write: (value) => {
        this.#waiting.push(value);
        this.#wake();
        return this.#waiting.size >= MOST_WAITING ? emptied() : undefined;
      },
      // A checkpoint may cover a record only once the reader has come back for the next.
      flush: () => (this.#waiting.size > 0 ? emptied() : undefined),
    }));
    job.result.then(
      () => this.#finish('done'),
      (error: unknown) => this.#finish({ error }),
    );
    return job;
  }

  #finish(end: { error: unknown } | 'done'): void {
    this.#end ??= end;
    this.#wake();
  }

  #wake(): void {
    this.#arrived?.resolve();
    this.#arrived = undefined;
  }
}

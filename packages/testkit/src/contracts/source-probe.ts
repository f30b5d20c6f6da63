import { once } from 'node:events';
import type { Source, SourceContext, SourceOutput } from 'tidemark';
import { deferred } from '#engine';

/** Stands between a source and the engine, to apply backpressure at a chosen record and watch. */
export class SourceProbe<T> {
  readonly source: Source<T>;
  emitted = 0;
  /** How many subtasks are inside the source's `run`. */
  running = 0;
  /** The most records that one output got in a row after it had asked for a wait. */
  overrun = 0;
  /** The most records that one output got after the signal had aborted. */
  afterAbort = 0;
  #limit: number;
  #raised = deferred();
  readonly #seen = new WeakMap<object, object>();

  /** With a finite `limit` the stream stays open, so that no last checkpoint comes before a crash. */
  constructor(source: Source<T>, limit: number, givenUp: Promise<void>) {
    this.#limit = limit;
    const run = async (ctx: SourceContext<T>) => {
      ctx.signal.addEventListener('abort', () => this.allow(this.#limit));
      this.running++;
      try {
        await source.run(this.#watch(ctx, ctx));
      } finally {
        this.running--;
      }
      if (limit < Infinity && !ctx.signal.aborted) await once(ctx.signal, 'abort');
    };
    const { name, guarantee, parallel } = source;
    this.source = {
      name,
      guarantee,
      parallel,
      run: (ctx) => Promise.race([run(ctx), givenUp]),
    };
  }

  /** Applies backpressure once this many records have been emitted in all. */
  allow(limit: number): void {
    this.#limit = limit;
    this.#raised.resolve();
    this.#raised = deferred();
  }

  #watch<O extends SourceOutput<T>>(output: O, ctx: SourceContext<T>): O {
    const known = this.#seen.get(output);
    if (known) return known as O;
    let unwanted = 0;
    let afterAbort = 0;
    const count = (more: boolean) => {
      if (ctx.signal.aborted) {
        this.afterAbort = Math.max(this.afterAbort, ++afterAbort);
        return false;
      }
      if (++this.emitted >= this.#limit) {
        this.overrun = Math.max(this.overrun, unwanted++);
        return false;
      }
      unwanted = 0;
      return more;
    };
    const replaced: Partial<SourceContext<T>> = {
      collect: (value) => count(output.collect(value)),
      collectWithTimestamp: (value, time) => count(output.collectWithTimestamp(value, time)),
      ready: async () => {
        while (this.emitted >= this.#limit && !ctx.signal.aborted) await this.#raised.promise;
        await output.ready();
      },
      ...('split' in output && {
        split: (id, options) => this.#watch(ctx.split(id, options), ctx),
      }),
    };
    const watched = new Proxy(output, {
      get: (target, name) => Reflect.get(Object.hasOwn(replaced, name) ? replaced : target, name),
      set: (target, name, value) => Reflect.set(target, name, value),
    });
    this.#seen.set(output, watched);
    return watched;
  }
}

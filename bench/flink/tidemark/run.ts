/** The two ends of a measured job. Their subtasks may be in any thread or process, so they report in files. */
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Sink, Source, SourceContext } from 'tidemark';
import type { Outcome, Request } from '../protocol.ts';
import { EVENTS_PER_MS } from './input.ts';

const BLOCK = 1000;

/** Milliseconds on a clock that all threads and processes share. */
const now = () => Number(process.hrtime.bigint()) / 1e6;

type SinkReport = Omit<Outcome, 'ms'> & { readonly end: number };

export class Run {
  readonly #request: Request;
  readonly #delays: number[] = [];
  #start = 0;
  #probed = 0;

  constructor(request: Request) {
    this.#request = request;
  }

  /** A parallel source whose subtasks take blocks of indices in turn, with a watermark after each. */
  generator<T>(make: (index: number) => T, timed: boolean): Source<T, number> {
    const { size, rate, dir, gated } = this.#request;
    return {
      name: 'generator',
      guarantee: 'exactly-once',
      parallel: true,
      run: async (ctx) => {
        await ctx.ready();
        if (gated) while (!existsSync(join(dir, 'go')) && !ctx.signal.aborted) await sleep(1);
        const start = (this.#start = now());
        let from = ctx.position ?? ctx.subtaskIndex * BLOCK;
        while (from < size && !ctx.signal.aborted) {
          if (rate > 0 && this.#overdue(from) < 0) {
            await sleep(1);
            continue;
          }
          const more = emitBlock(ctx, make, from, Math.min(from + BLOCK, size), timed);
          ctx.position = from += ctx.parallelism * BLOCK;
          if (!more) await ctx.ready();
        }
        this.#report(`source-${ctx.subtaskIndex}`, start);
      },
    };
  }

  /** A sink that counts its records and adds up their hashes, so that order does not matter. */
  digest<T>(hashOf: (value: T) => number): Sink<T> {
    return {
      name: 'digest',
      createWriter: ({ subtaskIndex }) => {
        const totals = { count: 0, hash: 0, checkpoints: 0 };
        return {
          write(value) {
            totals.count++;
            totals.hash = (totals.hash + hashOf(value)) | 0;
          },
          flush: (last) => {
            if (!last) totals.checkpoints++;
            else
              this.#report(`sink-${subtaskIndex}`, { ...totals, end: now(), delays: this.#delays });
          },
        };
      },
    };
  }

  /** Samples the delay of a result. It is for a job on one thread only. */
  probe(time: number): void {
    if (this.#request.rate > 0 && this.#probed++ % 251 === 0)
      this.#delays.push(this.#overdue(time * EVENTS_PER_MS));
  }

  /** The milliseconds since the block that holds this index was due. */
  #overdue(index: number): number {
    return now() - this.#start - ((index - (index % BLOCK)) * 1000) / this.#request.rate;
  }

  #report(name: string, report: number | SinkReport): void {
    writeFileSync(join(this.#request.dir, name), JSON.stringify(report));
  }
}

/** Puts together what the subtasks of a finished job have reported. */
export function readOutcome(dir: string): Outcome {
  const read = (prefix: string) =>
    readdirSync(dir)
      .filter((name) => name.startsWith(prefix))
      .map((name): unknown => JSON.parse(readFileSync(join(dir, name), 'utf8')));
  const sinks = read('sink-') as SinkReport[];
  return {
    ms: Math.max(...sinks.map(({ end }) => end)) - Math.min(...(read('source-') as number[])),
    count: sinks.reduce((sum, { count }) => sum + count, 0),
    hash: sinks.reduce((sum, { hash }) => (sum + hash) | 0, 0),
    checkpoints: Math.max(...sinks.map(({ checkpoints }) => checkpoints)),
    delays: sinks.flatMap(({ delays }) => delays),
  };
}

/** Returns whether the job can take more at once. */
function emitBlock<T>(
  ctx: SourceContext<T, number>,
  make: (index: number) => T,
  from: number,
  to: number,
  timed: boolean,
): boolean {
  const { collect, collectWithTimestamp } = ctx;
  let more = true;
  for (let i = from; i < to; i++) {
    if (!(timed ? collectWithTimestamp(make(i), (i / EVENTS_PER_MS) | 0) : collect(make(i))))
      more = false;
  }
  // One less than it could be, or a bid at the very end of a session would race with its firing.
  if (timed) ctx.emitWatermark(Math.floor(to / EVENTS_PER_MS) - 2);
  return more;
}

/** Sources whose pace a test sets, by making files in the job's working directory. */
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { WatermarkStrategy, type Source, type SourceContext, type SourceSplit } from 'tidemark';

export const byTime = <T extends { time: number }>() =>
  WatermarkStrategy.forMonotonousTimestamps<T>().withTimestampAssigner(({ time }) => time);

async function opened(gate: string, { signal }: SourceContext<never>): Promise<void> {
  while (!signal.aborted && !existsSync(gate)) await setTimeout(10);
}

/** Emits half of `items`, the rest once there is a file `rest`, and ends once there is a file `end`. */
export function inHalves<T>(items: readonly T[]): Source<T, number> {
  return {
    guarantee: 'exactly-once',
    async run(ctx) {
      for (let at = ctx.position ?? 0; at < items.length; at++) {
        if (at === items.length >> 1) await opened('rest', ctx);
        if (ctx.signal.aborted) return;
        ctx.position = at + 1;
        if (!ctx.collect(items[at]!)) await ctx.ready();
      }
      await opened('end', ctx);
    },
  };
}

/**
 * Each split of `source` gives `burst` records after every start, and then trickles until there is a
 * file `rest`. So the job is at work, and far from its end, for as long as a test needs.
 */
export function trickling<T>(source: Source<T>, burst: number): Source<T> {
  function slow(split: SourceSplit<T>): SourceSplit<T> {
    let count = 0;
    const held = () => count > burst && !existsSync('rest');
    return overriding(split, {
      collect: (value) => (count++, split.collect(value) && !held()),
      ready: () => (held() ? setTimeout(40).then(split.ready) : split.ready()),
    });
  }
  return overriding(source, {
    run: (ctx) => source.run(overriding(ctx, { split: (...args) => slow(ctx.split(...args)) })),
  });
}

function overriding<T extends object>(object: T, members: Partial<T>): T {
  return new Proxy(object, {
    get(_, name) {
      const member = members[name as keyof T] ?? object[name as keyof T];
      return typeof member === 'function' ? member.bind(object) : member;
    },
    set: (_, name, value) => Reflect.set(object, name, value),
  });
}

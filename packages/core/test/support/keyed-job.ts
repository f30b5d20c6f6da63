import type { KeyedProcessContext, KeyedProcessFunction } from 'tidemark';
import {
  collectSink,
  TestEnvironment,
  testSource,
  type TestEnvironmentOptions,
} from 'tidemark/testkit';

/** Starts a job that runs one keyed process function over records that have a `key`. */
export async function startKeyed<T extends { key: string }, O = unknown>(
  fn: KeyedProcessFunction<string, T, O>,
  options?: TestEnvironmentOptions,
) {
  const env = new TestEnvironment(options);
  const input = testSource<T>();
  const out = collectSink<O>();
  env
    .addSource(input)
    .keyBy((record) => record.key)
    .process(fn)
    .addSink(out);
  return { env, input, out, job: await env.start() };
}

type Action = (ctx: KeyedProcessContext<string>) => unknown;

/** A keyed job whose records are code: `run` calls it with its key current, and gives its result. */
export async function startScripted(options?: TestEnvironmentOptions) {
  const started = await startKeyed<{ key: string; action: Action }>(
    { processElement: ({ action }, ctx, out) => out.collect(action(ctx)) },
    options,
  );
  const run = async (key: string, action: Action) => {
    await started.input.emit({ key, action });
    return started.out.values.at(-1);
  };
  return { ...started, run };
}

/** Each key's items, in their order. */
export function byKey<T extends { key: unknown }>(items: readonly T[]): Map<unknown, T[]> {
  const groups = new Map<unknown, T[]>();
  for (const item of items) groups.set(item.key, [...(groups.get(item.key) ?? []), item]);
  return groups;
}

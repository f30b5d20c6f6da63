import { join } from 'node:path';
import {
  valueState,
  type CheckpointStorage,
  type DataStream,
  type Job,
  type JobEvent,
  type Sink,
  type Source,
  type ValueStateDescriptor,
} from 'tidemark';
import { TestEnvironment, type TestEnvironmentOptions } from 'tidemark/testkit';
import { tempDir } from '../../../../test/support/index.ts';

export const range = (length: number) => Array.from({ length }, (_, i) => i);
export const ascending = (values: readonly number[]) => values.toSorted((a, b) => a - b);
export const newPath = () => join(tempDir(), 'savepoint.tdmk');

/** A storage that outlives a job, and whose files a test can reach. */
export function memory() {
  const files = new Map<number, Uint8Array>();
  const storage: CheckpointStorage = {
    list: async () => [...files.keys()],
    read: async (id) => files.get(id)!,
    write: async (id, parts) => void files.set(id, Buffer.concat(parts)),
    remove: async (id) => void files.delete(id),
  };
  return { ...storage, files };
}

/** Makes environments that resume from each other's checkpoints, as runs of a program do. */
export function runs(storage: CheckpointStorage = memory()) {
  return (options: TestEnvironmentOptions = {}) =>
    new TestEnvironment({ checkpoints: { storage }, restart: { strategy: 'none' }, ...options });
}

/** The job's events of one type so far. */
export function eventsOf<T extends JobEvent['type']>(job: Job, type: T) {
  const events: JobEvent[] = [];
  job.events.subscribe((event) => events.push(event)).unsubscribe();
  return events.filter((event): event is Extract<JobEvent, { type: T }> => event.type === type);
}

/** Resolves when the signal has aborted. */
export const aborted = (signal: AbortSignal) =>
  new Promise<void>((resolve) =>
    signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve()),
  );

/** Emits the items past its position, and then stays open. */
export function open<T>(items: readonly T[]): Source<T, number> {
  return {
    guarantee: 'exactly-once',
    async run(ctx) {
      for (ctx.position ??= 0; ctx.position < items.length && !ctx.signal.aborted;) {
        if (!ctx.collect(items[ctx.position++]!)) await ctx.ready();
      }
      await aborted(ctx.signal);
    },
  };
}

/** Emits `key:n` for the nth record of each key. */
export function count(
  stream: DataStream<string>,
  state: ValueStateDescriptor<number> = valueState('count'),
): DataStream<string> {
  return stream
    .keyBy((key) => key)
    .process<string>({
      processElement(key, ctx, out) {
        const seen = ctx.getState(state);
        seen.update((seen.value() ?? 0) + 1);
        out.collect(`${key}:${seen.value()}`);
      },
    });
}

/** Runs one operation of an outside system. A test can fail it before or after its effect. */
export type Operate = <R>(name: string, effect: () => R | Promise<R>) => Promise<R>;

/** A two-phase sink on a store of transactions. Committing one that was discarded is an error. */
export function ledger<T>(operate: Operate = async (_, effect) => effect()) {
  const staged = new Map<number, { subtask: number; values: T[] }>();
  const committed = new Map<number, T[]>();
  let transactions = 0;
  const sink: Sink<T, number> = {
    name: 'ledger',
    guarantee: 'exactly-once',
    createWriter: ({ subtaskIndex: subtask, parallelism }) =>
      operate('createWriter', () => {
        let values: T[] = [];
        return {
          write: (value: T) => operate('write', () => values.push(value)),
          flush: () => operate('flush', () => {}),
          prepareCommit: () =>
            operate('prepareCommit', () => {
              if (values.length === 0) return undefined;
              staged.set(++transactions, { subtask, values });
              values = [];
              return transactions;
            }),
          commit: (id: number) =>
            operate('commit', () => {
              if (!committed.has(id)) committed.set(id, staged.get(id)!.values);
              staged.delete(id);
            }),
          recover: () =>
            operate('recover', () => {
              for (const [id, entry] of staged)
                if (entry.subtask % parallelism === subtask) staged.delete(id);
            }),
          close: () => operate('close', () => {}),
        };
      }),
  };
  return { sink, staged, published: () => [...committed.values()].flat() };
}

import type { Sink } from 'tidemark';
import { requireInteger, requireOptions } from '#engine';
import {
  Contract,
  CONTRACT_OPTIONS,
  type ContractFixture,
  type ContractOptions,
  type ContractReport,
} from './contract.ts';
import { Writing } from './writing.ts';

/** An empty outside system for a sink to write to. */
export interface SinkFixture<T> extends ContractFixture {
  /** Makes a sink that writes to it. Called again after each crash, as a new process would. */
  sink(): Sink<T>;
  /** All that a consumer can see now, in any order. */
  read(): readonly T[] | Promise<readonly T[]>;
  /** Makes the system stop taking writes, for good. Without it, backpressure is not checked. */
  stall?(): unknown;
}

/** The options of {@link checkSink}. */
export interface CheckSinkOptions<T> extends ContractOptions<T, SinkFixture<T>> {
  /** How many records the writers may take in all while the system is stalled. Default: 100,000. */
  readonly capacity?: number;
}

const REMEDIES = {
  delivery: 'Write each record once, and let flush wait until all of them have arrived.',
  durability: 'Let flush wait until all that was written is safe. A crash does not call close.',
  'idempotent commit':
    'A restore repeats the commits of its checkpoint. Make commit do nothing for what is already published.',
  'commit after a crash':
    'Let prepareCommit return all that a new writer needs to commit, and keep what it names when the writer closes.',
  recovery:
    'Publish only in commit, and discard in recover what no checkpoint covers. Or declare a weaker guarantee.',
  rescaling:
    'A writer answers for every earlier subtask whose index, modulo the parallelism, is its own.',
  backpressure:
    "Return a promise from write while the writer's buffer is full. If the buffers are meant to be this large, raise capacity.",
  cancellation: 'Let close, or ctx.signal, break off whatever the writer waits for.',
  'clean-up': 'Free in close all that the writer has opened.',
};

/**
 * Holds a sink to its promises, on the real engine and clock: delivery, cancellation, backpressure,
 * clean-up, and its `guarantee` through a crash at every record and in each phase of a commit.
 * Rejects with `CONTRACT_BROKEN` at the first that it breaks.
 */
export async function checkSink<T>(options: CheckSinkOptions<T>): Promise<ContractReport> {
  requireOptions(options, 'checkSink', [...CONTRACT_OPTIONS, 'capacity']);
  const contract = new Contract('sink', options, REMEDIES);
  const { records, parallelism } = contract;
  const capacity = requireInteger(options.capacity ?? 100_000, 'capacity', 1);
  const total = records.length;
  const attempt = (promise: string, scenario: string, body: (run: Writing<T>) => Promise<void>) =>
    contract.try(promise, scenario, (fixture, trial) => body(new Writing(records, fixture, trial)));

  let first!: Writing<T>;
  for (const checkpoints of [false, true]) {
    const scenario = `write everything, ${checkpoints ? 'with' : 'without'} checkpoints`;
    await attempt('delivery', scenario, (run) =>
      (first = run).finish(parallelism, 'exactly-once', checkpoints),
    );
  }
  await attempt('cancellation', 'cancel the job in the middle of its writes', async (run) => {
    await run.start(parallelism);
    await run.write(total);
    await run.cancel();
  });
  if (first.fixture.stall) {
    await attempt('backpressure', 'stall the system, write on and on, cancel', async (run) => {
      await run.start(parallelism);
      await run.fixture.stall!();
      run.allow(capacity + 1);
      for (let before = -1; run.written > before; await run.trial.watch()) before = run.written;
      if (run.written > capacity) throw new Error(`It took more than ${capacity} records.`);
      await run.cancel();
    });
  } else contract.skip('backpressure', 'the fixture has no stall');

  const { guarantee = 'at-least-once', parallel = true } = first.sink;
  /** Checkpoints after `count` records, does `more`, crashes, and restores. */
  const crash = (
    promise: string,
    count: number,
    steps: string,
    more: (run: Writing<T>) => Promise<unknown>,
    [before, after] = [parallelism, parallelism],
  ) =>
    attempt(promise, `write ${count} of ${total} records, ${steps}, restore`, async (run) => {
      await run.start(before);
      await run.write(count);
      await more(run);
      await run.crash(count);
      await run.finish(after, guarantee);
    });
  const writeOn = async (run: Writing<T>) => {
    await run.trial.checkpoint();
    await run.write(total);
  };
  const half = Math.ceil(total / 2);

  if (first.commits) {
    for (let count = 1; count <= total; count++) {
      await crash('idempotent commit', count, 'checkpoint, commit, crash', (run) =>
        run.trial.checkpoint(),
      );
      await crash('commit after a crash', count, 'checkpoint, crash before the commit', (run) => {
        run.refuseCommits = true;
        return run.trial.checkpoint().catch(() => {});
      });
    }
  } else contract.skip('idempotent commit', 'the writer has no commit');
  for (let count = 0; count <= total; count++)
    await crash('recovery', count, 'checkpoint, write the rest, crash', writeOn);
  const steps = 'checkpoint, write the rest, crash in the next checkpoint';
  await crash('recovery', half, steps, async (run) => {
    await writeOn(run);
    run.trial.refuseCheckpoints = true;
    await run.trial.checkpoint().catch(() => {});
  });
  const scales: [number, number][] = [
    [parallelism, parallelism + 1],
    [parallelism + 1, parallelism],
  ];
  for (const [from, to] of parallel ? scales : []) {
    const change = `checkpoint, write the rest, crash, go from ${from} to ${to} subtasks`;
    await crash('rescaling', half, change, writeOn, [from, to]);
  }
  return contract.report;
}

import { TidemarkError, type Source } from 'tidemark';
import { requireInteger, requireOptions } from '#engine';
import {
  Contract,
  CONTRACT_OPTIONS,
  type ContractFixture,
  type ContractOptions,
  type ContractReport,
} from './contract.ts';
import { Reading } from './reading.ts';

/** An outside system that holds the records. */
export interface SourceFixture<T> extends ContractFixture {
  /** Makes a source that reads it. Called again after each crash, as a new process would. */
  source(): Source<T>;
}

/** The options of {@link checkSource}. The source emits `T`, which is compared as `R`. */
export interface CheckSourceOptions<T, R = T> extends ContractOptions<R, SourceFixture<T>> {
  /** Whether the source waits for more after the last record. Default: it ends there. */
  readonly endless?: boolean;
  /** Whether the records must come in the given order. Default: yes, unless the source is parallel. */
  readonly ordered?: boolean;
  /** How many more records it may emit once told to wait, such as the rest of a batch. Default: 0. */
  readonly overrun?: number;
  /** Picks what to compare with `records`, such as a message's value without its offset. */
  readonly select?: (emitted: T) => R;
}

const REMEDIES = {
  delivery:
    'Emit each record once, and return from run at the end. If the source has no end, pass endless: true.',
  backpressure:
    'When collect returns false, await ready() before the next record. If the source emits whole batches, pass their size as overrun.',
  cancellation:
    'Look at ctx.signal after each await, and pass it to whatever the source waits for.',
  resume:
    'Start from the restored position, and move it with no await between that and collect. Acknowledge messages only in the function that an onCheckpoint listener returns.',
  'clean-up': 'Free what run opens in a finally block, or in ctx.onClose.',
};

/**
 * Holds a source to its promises, on the real engine and clock: delivery, backpressure,
 * cancellation, resume from every position as its `guarantee` says, and clean-up. Rejects with
 * `CONTRACT_BROKEN` at the first that it breaks.
 */
export async function checkSource<T, R = T>(
  options: CheckSourceOptions<T, R>,
): Promise<ContractReport> {
  const own = ['endless', 'ordered', 'overrun', 'select'] as const;
  requireOptions(options, 'checkSource', [...CONTRACT_OPTIONS, ...own]);
  const contract = new Contract('source', options, REMEDIES);
  const { records, parallelism } = contract;
  const total = records.length;
  // Any more, and a source that ignores backpressure would pass.
  const overrun = requireInteger(
    options.overrun ?? 0,
    `overrun (which ${total} records bound)`,
    0,
    total - 2,
  );
  const attempt = (
    promise: string,
    scenario: string,
    body: (run: Reading<T, R>) => Promise<void>,
  ) =>
    contract.try(promise, scenario, (fixture, trial) =>
      body(new Reading(options, fixture, trial, parallelism)),
    );

  let declared!: Source<T>;
  await attempt('delivery', 'read everything', async (run) => {
    declared = (await run.start(Infinity)).source;
    await run.expectAll('exactly-once');
  });
  await attempt('backpressure', 'take one record, wait, then take the rest', async (run) => {
    const probe = await run.startAndHold(1);
    await run.trial.watch();
    if (probe.overrun > overrun)
      throw new Error(`It emitted ${probe.overrun} more records after collect returned false.`);
    probe.allow(Infinity);
    await run.expectAll('exactly-once', true);
  });

  const moments: [string, number][] = [
    ['as it starts', 0],
    ['under backpressure', 1],
    ['after the last record', total],
  ];
  for (const [moment, count] of moments) {
    await attempt('cancellation', `cancel the job ${moment}`, async (run) => {
      const probe = await run.startAndHold(count);
      if (count === total) {
        probe.allow(Infinity);
        await run.trial.watch();
      }
      await run.cancel(probe);
      // One more is the record that it was waiting for when the signal aborted.
      if (probe.afterAbort > overrun + 1)
        throw new Error(`It went on to emit ${probe.afterAbort} records after ctx.signal aborted.`);
    });
  }

  const { guarantee = 'at-most-once', parallel } = declared;
  if (guarantee === 'at-most-once' || guarantee === 'best-effort') {
    contract.skip('resume', `the source's guarantee is ${guarantee}`);
    return contract.report;
  }
  const resume = (count: number, moving: boolean, after: number) => {
    const when = moving ? `while record ${count + 1} is fetched` : `after record ${count}`;
    const scale = after === parallelism ? '' : ` at parallelism ${after}`;
    return attempt('resume', `checkpoint ${when}, read on, crash, restore${scale}`, async (run) => {
      const probe = await run.startAndHold(count);
      if (moving) probe.allow(count + 1);
      await run.trial.checkpoint();
      await run.hold(probe, Math.min(probe.emitted + 1, total));
      await run.cancel(probe);
      try {
        await run.start(Infinity, after);
      } catch (error) {
        if (!(error instanceof TidemarkError && error.code === 'CANNOT_RESCALE')) throw error;
        return contract.skip('rescaling', 'the source keeps ctx.position, and not splits');
      }
      await run.expectAll(guarantee);
    });
  };
  for (let count = 1; count <= total; count++) await resume(count, false, parallelism);
  for (let count = 0; count < total; count++) await resume(count, true, parallelism);
  if (parallel) await resume(Math.ceil(total / 2), false, parallelism + 1);
  return contract.report;
}

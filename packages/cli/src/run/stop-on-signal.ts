import { constants } from 'node:os';
import { isatty } from 'node:tty';
import type { Job } from 'tidemark';
import { explain } from '../terminal/explain.ts';
import { say } from '../terminal/messages.ts';

/** Under `npx`, one Ctrl-C arrives twice within this many milliseconds: from the terminal, and passed on. */
const ECHO = 150;

export interface Stopping {
  /** Once the job has ended: says where its state is. Rejects if a savepoint that was due is missing. */
  report(): Promise<void>;
}

/** Stops a job of this process at a signal. */
export function stopOnSignal(
  started: Promise<Job>,
  { savepoint, checkpointing }: { savepoint: string | undefined; checkpointing: boolean },
): Stopping {
  return onStopSignal(savepoint, async (goOn) => {
    const job = await started;
    try {
      const { status } = await job.stop({ savepoint });
      if (status !== 'stopped') return;
    } catch (error) {
      const { status } = await job.readMetrics();
      if (status !== 'running' && status !== 'restarting') throw error;
      // To stop without the savepoint could lose the state that it was meant to keep.
      return goOn(error);
    }
    if (savepoint !== undefined) say(`Stopped. Resume with --from-savepoint ${savepoint}`);
    else if (checkpointing) say('Stopped at a checkpoint. The same command resumes from it.');
  });
}

/**
 * The first SIGINT or SIGTERM calls `stopCleanly`. The second ends the process at once, unless the
 * stop has called `goOn` with the reason why it left the job running.
 */
export function onStopSignal(
  savepoint: string | undefined,
  stopCleanly: (goOn: (error: unknown) => void) => Promise<void>,
): Stopping {
  let stop: Promise<unknown> | undefined;
  let askedAt = 0;

  function goOn(error: unknown): void {
    say(`${explain(error)}\nThe job goes on. Put that right, and stop it again.`);
    stop = undefined;
  }

  function onSignal(signal: NodeJS.Signals): void {
    if (!stop) {
      askedAt = performance.now();
      say('Stopping. Press Ctrl-C again to exit at once.');
      // A failure comes out of the job's result, or else out of `report`.
      (stop = stopCleanly(goOn)).catch(() => {});
    } else if (!(
      signal === 'SIGINT' &&
      [0, 2].some(isatty) &&
      performance.now() - askedAt < ECHO
    )) {
      say('Exiting without a clean stop.');
      process.exit(128 + constants.signals[signal]);
    }
  }

  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return {
    async report() {
      if (stop) await stop;
      else if (savepoint !== undefined)
        say(`The job ended by itself, so savepoint ${savepoint} was not taken.`);
    },
  };
}

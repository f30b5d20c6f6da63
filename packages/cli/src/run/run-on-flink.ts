/** `tidemark run --flink`: loads a job, hands it to Flink, and stays with it to its end. */
import type { EnvironmentOptions } from 'tidemark';
import { FlinkRun, refuseRunsInPlace, requirePortable, type Ending } from '#flink';
import { EXIT } from '../exit.ts';
import type { JobRequest } from '../load/load-job.ts';
import { loadOrExplain } from '../load/load-or-explain.ts';
import { explain } from '../terminal/explain.ts';
import { say } from '../terminal/messages.ts';
import { onStopSignal } from './stop-on-signal.ts';

export interface FlinkFlags {
  /** A job manager's URL, or `local`. */
  readonly flink: string;
  readonly detach?: boolean;
  readonly savepointOnStop?: string;
}

/** Returns the exit code. */
export async function runOnFlink(request: JobRequest, flags: FlinkFlags): Promise<number> {
  let options: EnvironmentOptions = {};
  const env = await loadOrExplain(request, (empty, merged) => {
    requirePortable((options = merged));
    refuseRunsInPlace(empty);
  });
  if (!env) return EXIT.mistake;
  const { flink, savepointOnStop } = flags;
  const run = new FlinkRun({ ...request, flink, env, options, savepointOnStop, say });
  const keepsState = (savepointOnStop ?? options.checkpoints) !== undefined;
  const asked = new AbortController();
  const readerGone = new AbortController();
  if (flink === 'local') process.stdout.on('error', () => readerGone.abort());

  const bundled = run.bundle();
  const submitted = bundled.then(() => run.submit(asked.signal));
  const stopping = onStopSignal(savepointOnStop, async (goOn) => {
    asked.abort();
    const job = await submitted;
    if (job) await run.stop(job).catch(goOn);
  });

  let failure: number = EXIT.mistake;
  let last: string | undefined;
  try {
    await bundled;
    failure = EXIT.cannotStart;
    const job = await submitted;
    if (!job) {
      last = `The job of ${options.checkpoints?.dir} has finished, so nothing is run. To run it anew, empty that directory. [JOB_ALREADY_FINISHED]`;
      return EXIT.ok;
    }
    say(`The job is at ${job.url}`);
    if (flags.detach && !asked.signal.aborted) return EXIT.ok;
    failure = EXIT.failed;
    const ending = await run.follow(job, readerGone.signal, (cause) =>
      say(`Flink restarts the job after a failure: ${explain(cause)}`),
    );
    if (ending.status === 'failed') {
      failure = ending.atStart ? EXIT.cannotStart : EXIT.failed;
      throw ending.error;
    }
    if (ending.status === 'finished') await stopping.report().catch(() => {});
    last = describeEnd(ending, keepsState || !asked.signal.aborted, run.resumes);
    // What was asked for is missing: the job's own end, or its savepoint.
    const cutShort = !asked.signal.aborted || savepointOnStop !== undefined;
    return ending.status === 'cancelled' && cutShort ? EXIT.failed : EXIT.ok;
  } catch (error) {
    submitted.catch(() => {});
    if (error === readerGone.signal.reason) return EXIT.ok;
    // Ctrl-C also ends a Java tool that is at work.
    const interrupted =
      asked.signal.aborted &&
      (await submitted.then(
        () => false,
        () => true,
      ));
    last = interrupted ? 'Stopped before the job had started.' : explain(error);
    return interrupted ? EXIT.ok : failure;
  } finally {
    // The last word comes after all that a local cluster has printed.
    await run.close();
    if (last) say(last);
  }
}

function describeEnd(ending: Ending, keepsState: boolean, resumes: boolean): string | undefined {
  if (ending.status === 'cancelled') {
    return resumes
      ? 'The job was cancelled. The same command resumes from its last checkpoint.'
      : 'The job was cancelled without a savepoint, so its sinks have not committed their last output.';
  }
  if (ending.status !== 'stopped' || !keepsState) return undefined;
  return resumes
    ? `Stopped at ${ending.savepoint}\nThe same command resumes from it.`
    : `Stopped. Resume with --from-savepoint ${ending.savepoint}`;
}

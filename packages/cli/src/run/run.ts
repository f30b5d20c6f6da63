/** `tidemark run`: loads a job, starts it, and stays with it to its end. */
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { TidemarkError, type EnvironmentOptions, type Job, type StreamEnvironment } from 'tidemark';
import { builderOf, deferred, mistake, prepareSavepoint } from '#engine';
import { EXIT } from '../exit.ts';
import type { JobRequest } from '../load/load-job.ts';
import { loadOrExplain } from '../load/load-or-explain.ts';
import { explain } from '../terminal/explain.ts';
import { say } from '../terminal/messages.ts';
import { showStatus } from './status-line.ts';
import { stopOnSignal, type Stopping } from './stop-on-signal.ts';

/** The flags that do not change the job itself. */
export interface RunFlags {
  readonly savepointOnStop?: string;
  readonly ui?: number;
  readonly uiHost?: string;
  readonly uiAllowHost?: readonly string[];
  readonly progress: boolean;
}

/** Returns the exit code. */
export async function run(request: JobRequest, flags: RunFlags): Promise<number> {
  const env = await loadOrExplain(request, (_env, options) => refuseFlinkState(options));
  if (!env) return EXIT.mistake;
  const { savepointOnStop: savepoint } = flags;
  const started = deferred<Job>();
  const readerGone = new AbortController();
  // Not only `print` writes there, and `console.log` would go on for ever without a reader.
  process.stdout.on('error', () => readerGone.abort());
  let stopping: Stopping;
  try {
    if (savepoint !== undefined) await prepareSavepoint(savepoint);
    if (flags.ui !== undefined) await openDashboard(started.promise, flags);
    const { checkpointing } = builderOf(env).settings;
    stopping = stopOnSignal(started.promise, { savepoint, checkpointing });
    started.resolve(await startJob(env, readerGone.signal));
  } catch (error) {
    if (readerGone.signal.aborted) return EXIT.ok;
    say(explain(error));
    return EXIT.cannotStart;
  }
  const job = await started.promise;
  const hideStatus = flags.progress ? showStatus(job) : undefined;
  try {
    await job.result.finally(hideStatus);
    await stopping.report();
    return EXIT.ok;
  } catch (error) {
    if (error === readerGone.signal.reason) return EXIT.ok;
    if (error instanceof TidemarkError && error.code === 'OUTPUT_CLOSED') return EXIT.ok;
    say(explain(error));
    return EXIT.failed;
  }
}

/** Flink's checkpoints would be taken for damaged, or be overlooked so that the job began anew. */
function refuseFlinkState({ fromSavepoint, checkpoints: { dir } = {} }: EnvironmentOptions): void {
  const holds = (path: string, name: string) =>
    basename(path) === name || existsSync(join(path, name));
  const found =
    (fromSavepoint && holds(fromSavepoint, '_metadata') && `${fromSavepoint} is a savepoint`) ||
    (dir && holds(dir, 'tidemark-flink.json') && `${dir} is a checkpoint directory`);
  if (found)
    throw mistake('INVALID_OPTION', `${found} of Flink's, which only a run with --flink can use.`);
}

/** The one place where the command starts a job. */
function startJob(env: StreamEnvironment, signal: AbortSignal): Promise<Job> {
  return env.start({ signal });
}

/** Binds the port before the job starts, so that no source is opened if it is taken. It ends with the process. */
async function openDashboard(job: Promise<Job>, flags: RunFlags): Promise<void> {
  const { serveDashboard } = await import('tidemark/dashboard');
  const options = { port: flags.ui, host: flags.uiHost, allowedHosts: flags.uiAllowHost };
  say(`The dashboard is at ${(await serveDashboard(job, options)).url}`);
}

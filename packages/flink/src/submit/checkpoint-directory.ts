/**
 * Lets a job resume from its checkpoint directory. Flink does not: each submission has a folder of its
 * own there, which is emptied when the job finishes or stops. So a file records the last submission.
 */
import { existsSync } from 'node:fs';
import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { TidemarkError } from 'tidemark';
import { lockDirectory, messageOf, mistake, writeDurably } from '#engine';
import { DIRECTORY_PARAMETER } from './configuration.ts';
import { FlinkJob, hasEnded, type Ending } from './flink-job.ts';
import type { Rest } from './rest.ts';
import { entriesOf, newestIn } from './snapshots.ts';

const RECORD = 'tidemark-flink.json';
const MOST_ANCESTORS = 100;

interface Submission {
  readonly jobId: string;
  /** A URL, or `local`. */
  readonly cluster: string;
  /** The snapshots that it descends from. It started from the last. */
  readonly ancestors: readonly string[];
  /** Missing unless its end has been seen. */
  readonly status?: Ending['status'];
  /** Its last snapshot, as the cluster told it. */
  readonly last?: string | undefined;
  /** The submission that counts until this one has a snapshot of its own. */
  readonly before?: Submission | undefined;
}

/** The snapshots that a new submission descends from, of which it starts from the last. */
export type Start = readonly string[] | 'finished';

export class CheckpointDirectory {
  readonly path: string;
  readonly release: () => Promise<void>;
  #submission: Submission | undefined;

  /** Makes the directory if need be, and keeps other commands on this machine out of it. */
  static async open(path: string): Promise<CheckpointDirectory> {
    if (entriesOf(path, 'checkpoint-').some((file) => file.endsWith('.tdmk'))) {
      throw mistake(
        'INVALID_OPTION',
        `${path} holds checkpoints that were taken without --flink, which Flink cannot read. Give this job another directory.`,
      );
    }
    const file = join(path, RECORD);
    await mkdir(path, { recursive: true }).catch(unusable(path));
    const directory = new CheckpointDirectory(path, await lockDirectory(path));
    try {
      if (existsSync(file)) directory.#submission = parse(await readFile(file, 'utf8'));
      return directory;
    } catch (error) {
      await directory.release();
      return unusable(file)(error);
    }
  }

  private constructor(path: string, release: () => Promise<void>) {
    this.path = path;
    this.release = release;
  }

  /** Where to go on from. `savepoint` wins unless the last submission descends from it. */
  async start(savepoint: string | undefined, remote: Rest | undefined): Promise<Start> {
    if (remote) await this.#catchUp(remote);
    const earlier = this.#lastThatCounts();
    if (savepoint !== undefined && !earlier?.ancestors.includes(savepoint)) return [savepoint];
    if (!earlier) return [newestIn(this.path) ?? []].flat();
    if (earlier.status === 'finished') return 'finished';
    const newest = this.#newestOf(earlier);
    // The first is kept for good: it is the one that a command line goes on naming.
    const [first, ...later] = earlier.ancestors;
    if (newest) return [first ?? [], later.slice(-MOST_ANCESTORS), newest].flat();
    throw mistake(
      'CHECKPOINT_NOT_FOUND',
      `Job ${earlier.jobId} on ${earlier.cluster} was the last to use ${this.path}, and has left no checkpoint there. It may have finished unseen. To run it again, give --from-savepoint or empty the directory.`,
    );
  }

  /** Call it before the job is submitted, so that no job can write here unrecorded. */
  begin(jobId: string, cluster: string, ancestors: readonly string[]): Promise<void> {
    const earlier = this.#lastThatCounts();
    const before = earlier && { ...earlier, before: undefined };
    return this.#record({ jobId, cluster, ancestors, before });
  }

  /** Records how the last submission ended. */
  async end(ending: Pick<Ending, 'status'> | Ending, job: FlinkJob): Promise<void> {
    const last =
      'savepoint' in ending
        ? ending.savepoint
        : (await job.lastSnapshot().catch(() => undefined))?.external_path;
    await this.#record({ ...this.#submission!, status: ending.status, last });
  }

  /** A submission that is known to have got nowhere, such as from a wrong savepoint, changes nothing. */
  #lastThatCounts(): Submission | undefined {
    const last = this.#submission;
    if (!last || last.status === 'finished' || this.#newestOf(last)) return last;
    // A local cluster ends with its command, so its job did not finish unseen.
    return last.status || last.cluster === 'local' ? last.before : last;
  }

  #newestOf({ jobId, status, last }: Submission): string | undefined {
    return status === 'stopped' ? last : (newestIn(this.path, jobId) ?? last);
  }

  /** Asks how a job ended that nobody followed to its end. */
  async #catchUp(rest: Rest): Promise<void> {
    if (!this.#submission || this.#submission.status) return;
    const job = new FlinkJob(rest, this.#submission.jobId);
    const state = await job.state();
    if (state === undefined) return;
    if (!hasEnded(state)) throw inUse(this.path, job);
    await this.end(await job.ending(state), job);
  }

  async #record(submission: Submission): Promise<void> {
    const file = join(this.path, RECORD);
    const text = `${JSON.stringify(submission, undefined, 2)}\n`;
    await writeDurably(file, [Buffer.from(text)]).catch(unusable(file));
    this.#submission = submission;
  }
}

/** Refuses a location that a job on the cluster writes its checkpoints to, whoever submitted it. */
export async function requireUnused(rest: Rest, location: string): Promise<void> {
  const { jobs } = await rest.get<{ jobs: { jid: string; state: string }[] }>('/jobs/overview');
  for (const { jid } of jobs.filter(({ state }) => !hasEnded(state))) {
    type Config = { 'execution-config'?: { 'user-config'?: Record<string, string> } };
    const config = (await rest.find<Config>(`/jobs/${jid}/config`))?.['execution-config'];
    if (config?.['user-config']?.[DIRECTORY_PARAMETER] === location)
      throw inUse(location, new FlinkJob(rest, jid));
  }
}

function parse(text: string): Submission {
  const submission = JSON.parse(text) as Submission | null;
  if (/^[\da-f]{32}$/.test(submission?.jobId ?? '') && Array.isArray(submission?.ancestors))
    return submission;
  throw new Error('It is not the record of a job.');
}

function inUse(directory: string, job: FlinkJob): TidemarkError {
  return mistake(
    'CHECKPOINT_DIR_IN_USE',
    `Checkpoint directory ${directory} is in use by the job at ${job.url}. Stop that job, or give each job a directory of its own.`,
  );
}

function unusable(path: string): (cause: unknown) => never {
  return (cause) => {
    const message = `${path} cannot be used for checkpoints: ${messageOf(cause)}`;
    throw new TidemarkError('CHECKPOINT_STORAGE_FAILED', message);
  };
}

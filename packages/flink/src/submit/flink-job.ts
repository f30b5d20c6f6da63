import { randomBytes } from 'node:crypto';
import { openAsBlob } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { TidemarkError } from 'tidemark';
import { explainRefusal, failureOf, summarize } from './failure.ts';
import type { Rest } from './rest.ts';

const POLL = 250;
/** How long a job manager may be away, as it is while another takes its place. */
const PATIENCE = 120_000;
const AT_STOP = 'SYNC_SAVEPOINT';
const ENDS = ['FINISHED', 'CANCELED', 'FAILED'];

export const hasEnded = (state: string) => ENDS.includes(state);
export const newJobId = () => randomBytes(16).toString('hex');

/** How a job ended. One that `stopped` did so at a savepoint. */
export type Ending =
  | { readonly status: 'finished' | 'cancelled' }
  | { readonly status: 'stopped'; readonly savepoint: string }
  | { readonly status: 'failed'; readonly error: TidemarkError; readonly atStart: boolean };

export interface Follower {
  /** Ends the following, but not the job. */
  readonly signal: AbortSignal;
  readonly say: (message: string) => void;
  readonly restarting: (cause: TidemarkError) => void;
}

interface Snapshot {
  readonly id: number;
  readonly external_path: string;
  readonly checkpoint_type: string;
}

/** A job on a cluster, known by its id. */
export class FlinkJob {
  readonly id: string;
  /** Its page in Flink's UI. */
  readonly url: string;
  readonly #rest: Rest;
  readonly #path: string;
  #stopping: Promise<string | undefined> | undefined;

  constructor(rest: Rest, id: string) {
    this.id = id;
    this.url = `${rest.url}/#/job/running/${id}/overview`;
    this.#rest = rest;
    this.#path = `/jobs/${id}`;
  }

  /** Uploads a jar, runs it as this job, and removes it: Flink keeps a copy for the job. */
  async submit(jar: string, settings: Record<string, string>, savepointPath?: string) {
    const form = new FormData();
    form.set(
      'jarfile',
      await openAsBlob(jar, { type: 'application/x-java-archive' }),
      'tidemark.jar',
    );
    const { filename } = await this.#rest.send<{ filename: string }>('POST', '/jars/upload', form);
    const uploaded = `/jars/${encodeURIComponent(filename.split(/[/\\]/).at(-1)!)}`;
    try {
      const request = { jobId: this.id, savepointPath, flinkConfiguration: settings };
      await this.#rest.send('POST', `${uploaded}/run`, request).catch(explainRefusal);
    } finally {
      // A jar that is left behind does less harm than a job that is reported as not started.
      await this.#rest.send('DELETE', uploaded).catch(() => {});
    }
  }

  /** Tells the adaptive scheduler to wait for slots, and not to run fewer subtasks than planned. */
  async fixParallelism(): Promise<void> {
    type Requirements = Record<
      string,
      { parallelism: Record<'lowerBound' | 'upperBound', number> }
    >;
    const path = `${this.#path}/resource-requirements`;
    const vertices = await this.#rest.get<Requirements>(path);
    for (const { parallelism } of Object.values(vertices))
      parallelism.lowerBound = parallelism.upperBound;
    await this.#rest.send('PUT', path, vertices);
  }

  /** Flink's name for the job's state, or `undefined` if the cluster does not know the job. */
  async state(): Promise<string | undefined> {
    return (await this.#rest.find<{ status: string }>(`${this.#path}/status`))?.status;
  }

  /** Resolves when the job has ended, and rejects if the cluster stays away or forgets the job. */
  async follow({ signal, say, restarting }: Follower): Promise<Ending> {
    let reported = 0;
    let lostAt: number | undefined;
    for (;;) {
      signal.throwIfAborted();
      try {
        const state = await this.state();
        if (state === undefined)
          throw new TidemarkError('FLINK_UNREACHABLE', `Flink no longer knows job ${this.id}.`);
        if (lostAt !== undefined) say('The job manager is back.');
        lostAt = undefined;
        const failures = await this.#failures();
        // The last failure of a job that gives up is its result, and may be seen before that is.
        if (state === 'FAILED') failures.pop();
        const givingUp = !hasEnded(state) && /^FAIL/.test((await this.state()) ?? '');
        for (const { timestamp, stacktrace } of givingUp ? [] : failures) {
          if (timestamp > reported) restarting(failureOf(stacktrace));
          reported = Math.max(reported, timestamp);
        }
        if (hasEnded(state)) return await this.ending(state);
      } catch (error) {
        // The end of a local cluster is seen a moment after its connections break.
        await setTimeout(POLL);
        signal.throwIfAborted();
        if (lostAt === undefined)
          say(`The job manager does not answer for the job. Trying for ${PATIENCE / 1000} s.`);
        lostAt ??= performance.now();
        if (performance.now() - lostAt > PATIENCE) throw error;
      }
      await setTimeout(POLL);
    }
  }

  /** How the job came to a state that `hasEnded`. */
  async ending(state: string): Promise<Ending> {
    if (state === 'CANCELED') return { status: 'cancelled' };
    // The details come from a cache, which may be some seconds behind the state.
    for (let tries = 0; tries < 100; tries++) {
      if (hasEnded((await this.#rest.get<{ state: string }>(this.#path)).state)) break;
      await setTimeout(POLL);
    }
    if (state === 'FAILED') {
      const trace = (await this.#failures()).at(-1)?.stacktrace ?? 'The job failed.';
      return { status: 'failed', error: failureOf(trace), atStart: await this.#failedAtStart() };
    }
    const savepoint = (await this.#stopping?.catch(() => {})) ?? (await this.#stoppedByOthersAt());
    return savepoint ? { status: 'stopped', savepoint } : { status: 'finished' };
  }

  /** The newest complete checkpoint or savepoint that the cluster knows of. */
  async lastSnapshot(): Promise<Snapshot | undefined> {
    type Statistics = { latest: Record<'completed' | 'savepoint', Snapshot | null> };
    const { completed, savepoint } =
      (await this.#rest.find<Statistics>(`${this.#path}/checkpoints`))?.latest ?? {};
    return ((savepoint?.id ?? -1) > (completed?.id ?? -1) ? savepoint : completed) ?? undefined;
  }

  /**
   * Stops the job at a savepoint under `directory`, and returns its path. With `drain`, windows and
   * timers fire first. A job that is not running, or ends in the meantime, gives `undefined`.
   */
  stop(directory: string, drain: boolean): Promise<string | undefined> {
    return (this.#stopping = this.#takeLastSavepoint(directory, drain));
  }

  /** Ends the job at once, unless it has ended. Its checkpoints stay. */
  async cancel(): Promise<void> {
    if (!hasEnded((await this.state()) ?? ''))
      await this.#rest.send('PATCH', `${this.#path}?mode=cancel`);
  }

  async #takeLastSavepoint(directory: string, drain: boolean): Promise<string | undefined> {
    if (!(await this.#allTasksRun())) return undefined;
    const { 'request-id': trigger } = await this.#rest.send<{ 'request-id': string }>(
      'POST',
      `${this.#path}/stop`,
      { targetDirectory: directory, drain },
    );
    for (;;) {
      const { operation } = await this.#rest.get<{
        operation?: { location?: string; 'failure-cause'?: { 'stack-trace': string } } | null;
      }>(`${this.#path}/savepoints/${trigger}`);
      if (operation?.location) return operation.location;
      if (operation?.['failure-cause']) {
        if (hasEnded((await this.state()) ?? '')) return undefined;
        const why = summarize(operation['failure-cause']['stack-trace']);
        throw new TidemarkError(
          'SAVEPOINT_FAILED',
          `Flink took no savepoint in ${directory}: ${why}`,
        );
      }
      await setTimeout(POLL / 2);
    }
  }

  /** Flink calls a stopped job finished. Only the kind of its last savepoint tells the two apart. */
  async #stoppedByOthersAt(): Promise<string | undefined> {
    let last = await this.lastSnapshot();
    if (last && last.checkpoint_type !== AT_STOP) {
      // The answer may have been cached before the end.
      const { 'refresh-interval': age } = await this.#rest.get<Record<string, number>>('/config');
      await setTimeout(age);
      last = await this.lastSnapshot();
    }
    return last?.checkpoint_type === AT_STOP ? last.external_path : undefined;
  }

  /** Waits while tasks are starting, since Flink takes no savepoint until they all have. */
  async #allTasksRun(): Promise<boolean> {
    for (const deadline = performance.now() + PATIENCE; performance.now() < deadline;) {
      const { state, vertices } = await this.#details();
      if (!['INITIALIZING', 'CREATED', 'RUNNING'].includes(state)) return false;
      const up = vertices.every(
        ({ tasks, parallelism }) => tasks.RUNNING + tasks.FINISHED === parallelism,
      );
      if (state === 'RUNNING' && up) return true;
      await setTimeout(POLL);
    }
    return false;
  }

  #details() {
    type Tasks = Record<'RUNNING' | 'FINISHED' | 'FAILED', number>;
    type Vertex = { id: string; parallelism: number; tasks: Tasks };
    return this.#rest.get<{ state: string; vertices: Vertex[] }>(this.#path);
  }

  /** Oldest first. Flink keeps only the last few. */
  async #failures() {
    const { exceptionHistory } = await this.#rest.get<{
      exceptionHistory: { entries: { timestamp: number; stacktrace: string }[] };
    }>(`${this.#path}/exceptions`);
    return exceptionHistory.entries.toSorted((a, b) => a.timestamp - b.timestamp);
  }

  /** Whether the job had no tasks, or the one that failed had not begun to run. */
  async #failedAtStart(): Promise<boolean> {
    const { vertices } = await this.#details();
    const failed = vertices.find(({ tasks }) => tasks.FAILED > 0);
    if (!failed) return vertices.length === 0;
    const { subtasks } = await this.#rest.get<{
      subtasks: { timestamps: Record<'RUNNING' | 'FAILED', number> }[];
    }>(`${this.#path}/vertices/${failed.id}/subtasktimes`);
    return subtasks.some(({ timestamps }) => timestamps.FAILED > 0 && timestamps.RUNNING <= 0);
  }
}

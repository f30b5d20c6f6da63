/** One run of a job on Flink, from its bundle to its end. A local cluster is used as any other is. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import type { EnvironmentOptions, JobParams, StreamEnvironment, TidemarkError } from 'tidemark';
import { builderOf, messageOf } from '#engine';
import { bundleJob } from '../build/bundle.ts';
import { buildJobJar, buildRunner } from '../build/jars.ts';
import { describeJob, type JobDescription } from '../description.ts';
import { CheckpointDirectory, requireUnused, type Start } from './checkpoint-directory.ts';
import { requireSlots, requireSuitable, rescalesJobs, slotsOf } from './cluster.ts';
import { configurationOf, locationOf, pathOf } from './configuration.ts';
import { FlinkJob, newJobId, type Ending } from './flink-job.ts';
import { LocalCluster } from './local-cluster.ts';
import { Rest } from './rest.ts';
import { savepointAt } from './snapshots.ts';

export interface RunRequest {
  /** A job manager's URL, or `local`. */
  readonly flink: string;
  readonly module: string;
  readonly params: JobParams;
  /** Holds the job's graph, and was made with `options`. */
  readonly env: StreamEnvironment;
  readonly options: EnvironmentOptions;
  readonly savepointOnStop: string | undefined;
  readonly say: (message: string) => void;
}

/** Call `bundle`, `submit` and `follow` in turn, and `close` whatever happens. */
export class FlinkRun {
  readonly #request: RunRequest;
  readonly #description: JobDescription;
  readonly #remote: Rest | undefined;
  readonly #savepoint: string | undefined;
  readonly #scratch: string;
  readonly #removeScratch = () =>
    rmSync(this.#scratch, { recursive: true, force: true, maxRetries: 3 });
  #directory: CheckpointDirectory | undefined;
  #local: LocalCluster | undefined;

  /** Refuses a job or a flag that cannot work, without touching Java or a cluster. */
  constructor(request: RunRequest) {
    const { flink, module, params, env, options } = request;
    this.#request = request;
    this.#remote = flink === 'local' ? undefined : new Rest(flink);
    this.#description = describeJob(env, basename(module), params);
    this.#savepoint = options.fromSavepoint && savepointAt(options.fromSavepoint, !this.#remote);
    this.#scratch = mkdtempSync(join(tmpdir(), 'tidemark-flink-'));
    process.once('exit', this.#removeScratch);
  }

  /** Whether the same command would go on from where this run stops. */
  get resumes(): boolean {
    return this.#directory !== undefined;
  }

  bundle(): Promise<void> {
    return bundleJob(resolve(this.#request.module), join(this.#scratch, 'app'));
  }

  /** Gives `undefined` for a job that has finished before. `signal` counts until the job is sent. */
  async submit(signal: AbortSignal): Promise<FlinkJob | undefined> {
    const { env, options, say } = this.#request;
    const description = this.#description;
    if (this.#remote) await requireSuitable(this.#remote);
    const start = await this.#findStart();
    if (start === 'finished') return undefined;
    if (this.#remote) await requireSlots(this.#remote, description, 3000);
    const adaptive = this.#remote && (await rescalesJobs(this.#remote));
    const runner = await buildRunner(say);
    signal.throwIfAborted();
    if (!this.#remote)
      this.#local = await LocalCluster.start(runner, slotsOf(description), this.#scratch);
    const jar = await buildJobJar(runner, description, join(this.#scratch, 'app'), this.#scratch);
    const rest = this.#remote ?? (await this.#local!.connect());
    signal.throwIfAborted();

    const job = new FlinkJob(rest, newJobId());
    const from = start.at(-1);
    say(from ? `Starting from ${from}` : 'Starting from the beginning, with no state.');
    await this.#directory?.begin(job.id, this.#remote?.url ?? 'local', start);
    try {
      await job.submit(jar, configurationOf(options, builderOf(env).settings), from);
    } catch (error) {
      // If only the answer was lost, the job runs, and the record must stay open.
      if ((await job.state().catch(() => 'unknown')) === undefined)
        await this.#directory?.end({ status: 'failed' }, job);
      throw error;
    }
    if (this.#remote) this.#removeScratch();
    try {
      if (adaptive) await job.fixParallelism();
    } catch (error) {
      say(`The job runs, but will fail if Flink rescales it. ${messageOf(error)}`);
    }
    return job;
  }

  /** Waits for the job's end, and records it. `signal` ends only the waiting. */
  async follow(
    job: FlinkJob,
    signal: AbortSignal,
    restarting: (cause: TidemarkError) => void,
  ): Promise<Ending> {
    const either = this.#local ? AbortSignal.any([signal, this.#local.gone]) : signal;
    const ending = await job.follow({ signal: either, say: this.#request.say, restarting });
    await this.#directory?.end(ending, job);
    return ending;
  }

  /** Asks the job to end, as cleanly as the flags allow. If it rejects, the job goes on. */
  async stop(job: FlinkJob): Promise<void> {
    const kept = this.#request.savepointOnStop ?? this.#request.options.checkpoints?.dir;
    // Sinks commit only at a savepoint, so a local job takes one even if nobody wants it.
    const place = kept ?? (this.#local && join(this.#scratch, 'savepoints'));
    if (place === undefined || !(await job.stop(locationOf(place), kept === undefined)))
      await job.cancel();
  }

  async close(): Promise<void> {
    await this.#local?.close();
    await this.#directory?.release();
    process.off('exit', this.#removeScratch);
    this.#removeScratch();
  }

  async #findStart(): Promise<Start> {
    const { options, say } = this.#request;
    const given = [this.#savepoint ?? []].flat();
    const dir = options.checkpoints?.dir;
    if (dir === undefined) return given;
    if (this.#remote) await requireUnused(this.#remote, locationOf(dir));
    const path = pathOf(dir);
    if (path === undefined) {
      if (given.length === 0)
        say(`${dir} cannot be read from here. To resume, give --from-savepoint.`);
      return given;
    }
    this.#directory = await CheckpointDirectory.open(path);
    return this.#directory.start(this.#savepoint, this.#remote);
  }
}

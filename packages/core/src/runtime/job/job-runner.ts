import { existsSync } from 'node:fs';
import {
  concat,
  defer,
  exhaustMap,
  interval,
  ReplaySubject,
  startWith,
  takeUntil,
  type Observable,
} from 'rxjs';
import { deferred } from '../../collections/deferred.ts';
import { invalid, requireName, requireOptions } from '../../errors/checks.ts';
import { internalError, mistake, TidemarkError } from '../../errors/error.ts';
import { messageOf } from '../../errors/preview.ts';
import { scheduleAt } from '../../time/clock.ts';
import { Archive, type ArchiveSettings } from '../checkpoint/archive.ts';
import type { CheckpointInfo } from '../checkpoint/coordinator.ts';
import { prepareSavepoint } from '../checkpoint/savepoint-file.ts';
import { MetricsCollector } from '../metrics/collector.ts';
import type { JobMetrics } from '../metrics/job-metrics.ts';
import { checkpointCaveats, type Plan } from '../plan.ts';
import { Attempt, notRunning, type AttemptOwner, type StopRequest } from './attempt.ts';
import type { Job, JobEvent, JobHappening, JobResult, Logger, StopOptions } from './job.ts';
import { restartDelay, type RestartSettings } from './restart.ts';

export type JobSettings = AttemptOwner['settings'] &
  ArchiveSettings & {
    readonly restart: RestartSettings;
    readonly random: () => number;
    readonly logger: Logger;
  };

/** Runs a job to its end, through as many attempts as its restart strategy allows. */
export class JobRunner implements Job, AttemptOwner {
  readonly plan: Plan;
  readonly settings: JobSettings;
  readonly archive: Archive;
  readonly events: Observable<JobEvent>;
  /** The attempt under way, or the last one. */
  attempt: Attempt | undefined;
  readonly #events = new ReplaySubject<JobEvent>(100);
  /** Apart from the events, since watching metrics is not listening for a failure. */
  readonly #ended = new ReplaySubject<void>(1);
  readonly #collector: MetricsCollector;
  readonly #result = deferred<JobResult>();
  readonly #started = deferred();
  readonly #stop = deferred<StopRequest>();
  readonly #warned = new Set<string>();
  #began = false;
  #stopping = false;
  #cancelled = false;
  #watched = false;
  #failures = 0;
  #endDelay: (() => void) | undefined;

  constructor(plan: Plan, settings: JobSettings) {
    this.plan = plan;
    this.settings = settings;
    this.archive = new Archive(settings, (code, message) => this.warn(code, message));
    this.events = this.#events.asObservable();
    this.#collector = new MetricsCollector(plan);
  }

  get metrics(): Observable<JobMetrics> {
    const read = () => this.readMetrics();
    const ticks = interval(1000, this.settings.clock).pipe(startWith(0), takeUntil(this.#ended));
    return concat(ticks.pipe(exhaustMap(read)), defer(read));
  }

  async readMetrics(): Promise<JobMetrics> {
    const { deployment, running } = this.attempt ?? {};
    if (running) deployment!.markLatency();
    return this.#collector.read((await deployment?.inspect()) ?? [], this.settings.clock.now());
  }

  get result(): Promise<JobResult> {
    this.#watched = true;
    return this.#result.promise;
  }

  get stopRequested(): Promise<StopRequest> {
    return this.#stop.promise;
  }

  /** Resolves once the sources are running, or the job was cancelled. Rejects if it fails before. */
  launch(signal: AbortSignal | undefined): Promise<void> {
    if (signal !== undefined && typeof signal?.addEventListener !== 'function')
      throw invalid('signal', 'an AbortSignal', signal);
    const cancel = () => void this.cancel();
    if (signal?.aborted) cancel();
    signal?.addEventListener('abort', cancel);
    void this.#run().then((outcome) => {
      signal?.removeEventListener('abort', cancel);
      this.#settle(outcome, signal);
    });
    return this.#started.promise;
  }

  async stop(options: StopOptions = {}): Promise<JobResult> {
    const { savepoint } = requireOptions(options, 'stop', ['drain', 'savepoint']);
    if (savepoint !== undefined)
      await prepareSavepoint(requireName(savepoint, 'The path of a savepoint'));
    const drain = options.drain ?? (!this.settings.checkpointing && savepoint === undefined);
    this.#stopping = true;
    this.#stop.resolve({ drain, savepoint });
    this.#endDelay?.();
    const result = await this.result;
    if (savepoint !== undefined && !existsSync(savepoint)) {
      throw mistake(
        'SAVEPOINT_FAILED',
        `The job had ${result.status} before savepoint ${savepoint} could be taken.`,
      );
    }
    return result;
  }

  async cancel(): Promise<void> {
    this.#cancelled = true;
    this.attempt?.cancel();
    this.#endDelay?.();
    await this.#result.promise.catch(() => {});
  }

  async checkpoint(): Promise<CheckpointInfo> {
    if (this.settings.checkpointing) return this.#running().coordinator.take();
    throw mistake(
      'CHECKPOINTS_OFF',
      'The job takes no checkpoints. Give the environment checkpoints: { dir }, or take a savepoint.',
    );
  }

  async savepoint(path: string): Promise<CheckpointInfo> {
    await prepareSavepoint(requireName(path, 'The path of a savepoint'));
    return this.#running().coordinator.take({ savepoint: path });
  }

  started(restoredFrom: string | undefined): void {
    if (restoredFrom !== undefined)
      this.settings.logger.info(`Resuming from checkpoint ${restoredFrom}.`);
    // In line behind the tasks, so that a source is listening by the time `start` resolves.
    if (!this.#began)
      this.settings.executor.schedule({ label: 'start', run: this.#started.resolve });
    this.#began = true;
    this.#publish({ type: 'started', restoredFrom });
  }

  /** Reports each code once for each operator, over all subtasks and restarts. */
  warn(code: Uppercase<string>, message: string, operator?: number): void {
    if (operator !== undefined) {
      if (this.#warned.has(`${operator}:${code}`)) return;
      this.#warned.add(`${operator}:${code}`);
    }
    this.settings.logger.warn(message);
    this.#publish({ type: 'warning', code, message });
  }

  checkpointed(info: CheckpointInfo, progress: boolean): void {
    if (progress) this.#failures = 0;
    this.#publish({ type: 'checkpoint', ...info });
  }

  /** The delay before the restart that follows a failure, or `undefined` if none does. */
  protected restartDelay(error: TidemarkError): number | undefined {
    // A stop that fails is reported, and not tried again and again. Nor is a job that never began.
    if (!error.retryable || this.#stopping || !this.attempt) return undefined;
    return restartDelay(this.settings.restart, ++this.#failures, this.settings.random);
  }

  async #run(): Promise<JobResult | TidemarkError> {
    if (this.settings.checkpointing) {
      for (const { operator, code, message } of checkpointCaveats(this.plan.operators))
        this.warn(code, message, operator);
    }
    let outcome = await this.#attempt();
    while (outcome instanceof TidemarkError && !this.#cancelled) {
      const delay = this.restartDelay(outcome);
      if (delay === undefined) break;
      this.settings.logger.warn(`${outcome.message}\nRestarting in ${delay} ms.`);
      this.#publish({ type: 'restarting', error: outcome, delay });
      await this.#pause(delay);
      outcome = await this.#attempt();
    }
    if (this.#began) await this.#started.promise;
    await this.archive
      .close()
      .catch((error: unknown) => this.warn('CLOSE_FAILED', messageOf(error)));
    return outcome;
  }

  async #attempt(): Promise<JobResult | TidemarkError> {
    try {
      // The promise is returned, not awaited, so that this frame lets go of the checkpoint's bytes.
      const found = this.#cancelled ? undefined : await this.archive.load();
      return this.#cancelled
        ? { status: 'cancelled' }
        : (this.attempt = new Attempt(this, found)).run();
    } catch (cause) {
      if (cause instanceof TidemarkError) return cause;
      return internalError('The job could not be started', cause);
    }
  }

  #running(): Attempt {
    if (!this.attempt?.running) throw notRunning();
    return this.attempt;
  }

  async #pause(delay: number): Promise<void> {
    if (delay === 0 || this.#cancelled || this.#stopping) return;
    const { clock } = this.settings;
    const over = deferred();
    const cancel = scheduleAt(clock, clock.now() + delay, (this.#endDelay = over.resolve));
    await over.promise;
    cancel();
  }

  #settle(outcome: JobResult | TidemarkError, signal: AbortSignal | undefined): void {
    const failed = outcome instanceof TidemarkError;
    const seen = this.#watched || this.#events.observed;
    for (const { index, node } of this.plan.operators) {
      try {
        node.jobEnded?.(failed ? outcome : undefined);
      } catch (error) {
        this.warn('CLOSE_FAILED', messageOf(error), index);
      }
    }
    this.#publish(failed ? { type: 'failed', error: outcome } : { type: outcome.status });
    this.#events.complete();
    this.#ended.next();
    if (!failed && !(signal?.aborted && outcome.status === 'cancelled')) {
      this.#started.resolve();
      return this.#result.resolve(outcome);
    }
    // A failure that nobody is listening for must not pass in silence.
    if (failed && !seen && this.#began) this.settings.logger.error(outcome.message);
    const reason: unknown = failed ? outcome : signal!.reason;
    this.#started.reject(reason);
    this.#result.reject(reason);
  }

  #publish(happening: JobHappening): void {
    const time = this.settings.clock.now();
    this.#collector.note(happening, time);
    this.#events.next({ ...happening, time });
  }
}

import { Subscription } from 'rxjs';
import { TidemarkError, type Job, type JobEvent, type JobMetrics } from 'tidemark';
import { invalid, messageOf } from '#engine';
import { sampleOf, type Sample } from './sample.ts';

/** Two minutes of readings. */
const MOST_SAMPLES = 120;
export const MOST_CHECKPOINTS = 40;
/** The reading at a job's end can follow the one before too closely to give a rate. */
const SHORTEST_SAMPLE = 200;
const MOST_PROBLEMS = 20;
const LONGEST_MESSAGE = 4000;

/** An error or a warning. It holds no error object, whose cause could be of any size. */
export interface Problem {
  readonly time: number;
  readonly type: 'warning' | 'restarting' | 'failed';
  readonly code: string;
  readonly message: string;
}

export function requireJob(job: unknown): Job {
  if (typeof (job as Job | undefined)?.readMetrics === 'function') return job as Job;
  throw invalid("The dashboard's job", 'what env.start() gives', job);
}

/** Follows a job, and keeps a bounded history of it, oldest first. */
export class JobWatch {
  status: JobMetrics['status'] = 'starting';
  latest: JobMetrics | undefined;
  readonly samples: Sample[] = [];
  readonly checkpoints: Extract<JobEvent, { type: 'checkpoint' }>[] = [];
  readonly problems: Problem[] = [];
  readonly #subscriptions = new Subscription();
  readonly #noted = new WeakSet<JobEvent>();
  #job: Job | undefined;
  #reading: Promise<JobMetrics> | undefined;

  constructor(job: Job | PromiseLike<Job>) {
    Promise.resolve(job)
      .then((started) => this.#follow(requireJob(started)))
      .catch((error: unknown) => {
        this.status = 'failed';
        this.#noteError('failed', error);
      });
  }

  /** A fresh reading. Callers that overlap share one. */
  async read(): Promise<JobMetrics> {
    if (this.#job)
      return (this.#reading ??= this.#job.readMetrics().finally(() => (this.#reading = undefined)));
    const nothing = { restarts: 0, checkpoints: 0, lastCheckpoint: undefined, operators: [] };
    return { ...nothing, time: Date.now(), status: this.status };
  }

  /**
   * Takes what is new from the job's replay of events. A lasting subscriber would count as listening
   * for a failure, and the job would then not log one that the program ignores.
   */
  catchUp(): void {
    this.#job?.events.subscribe((event) => this.#noteEvent(event)).unsubscribe();
  }

  close(): void {
    this.#subscriptions.unsubscribe();
  }

  #follow(job: Job): void {
    if (this.#subscriptions.closed) return;
    this.#job = job;
    this.catchUp();
    this.#subscriptions.add(
      job.metrics.subscribe({
        next: (reading) => this.#noteReading(reading),
        error: (error: unknown) => this.#noteError('warning', error),
      }),
    );
  }

  #noteReading(reading: JobMetrics): void {
    this.catchUp();
    // The event that says so may have left the job's replay before we came.
    if (this.status === 'starting') this.status = reading.status;
    if (this.latest && reading.time - this.latest.time >= SHORTEST_SAMPLE)
      keep(this.samples, sampleOf(this.latest, reading), MOST_SAMPLES);
    this.latest = reading;
  }

  #noteEvent(event: JobEvent): void {
    if (this.#noted.has(event)) return;
    this.#noted.add(event);
    switch (event.type) {
      case 'checkpoint':
        return keep(this.checkpoints, event, MOST_CHECKPOINTS);
      case 'warning':
        return this.#noteProblem(event);
      case 'started':
        this.status = 'running';
        return;
      default:
        this.status = event.type;
        if ('error' in event) this.#noteError(event.type, event.error, event.time);
    }
  }

  #noteError(type: Problem['type'], error: unknown, time = Date.now()): void {
    const code = error instanceof TidemarkError ? error.code : '';
    this.#noteProblem({ time, type, code, message: messageOf(error) });
  }

  #noteProblem(problem: Problem): void {
    const { message } = problem;
    const cut =
      message.length > LONGEST_MESSAGE ? `${message.slice(0, LONGEST_MESSAGE)}…` : message;
    keep(this.problems, { ...problem, message: cut }, MOST_PROBLEMS);
  }
}

function keep<T>(history: T[], item: T, most: number): void {
  if (history.push(item) > most) history.shift();
}

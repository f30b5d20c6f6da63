import type { Worker } from 'node:worker_threads';
import { deferred, settlesWithin, type Deferred } from '../../collections/deferred.ts';
import { TidemarkError } from '../../errors/error.ts';
import { messageOf } from '../../errors/preview.ts';
import type { Barrier } from '../../operators/operator.ts';
import type { Deployment, SubtaskStatus, Supervisor } from '../deployment.ts';
import { unpackError } from './portable-error.ts';
import type { Assignment, Command, Report } from './protocol.ts';

/** How long a worker that should close may give no sign of life, before it is ended by force. */
const PATIENCE = 10_000;
/** How long a reading waits for a busy worker before it makes do with that worker's last. */
const INSPECTION_PATIENCE = 1000;

/** The tasks of one worker thread, as the main thread sees them. */
export class RemoteWorker implements Deployment {
  /** Resolves once the worker has built the job, or is gone. */
  readonly loaded: Promise<unknown>;
  readonly #worker: Worker;
  readonly #thread: number;
  readonly #supervisor: Supervisor;
  readonly #waiting = new Map<number, Deferred<unknown>>();
  readonly #exited = deferred();
  #statuses: SubtaskStatus[] = [];
  #inspecting: Promise<void> | undefined;
  #lastId = 0;
  #alive = true;
  #opened = false;
  #closing = false;
  /** Whether its exit needs no report. */
  #explained = false;
  #closeId: number | undefined;

  constructor(worker: Worker, assignment: Assignment, supervisor: Supervisor) {
    this.#worker = worker;
    this.#thread = assignment.thread;
    this.#supervisor = supervisor;
    let crash: { cause: unknown } | undefined;
    worker.on('message', (report: Report) => this.#receive(report));
    worker.on('error', (cause) => (crash = { cause }));
    worker.on('exit', (code) => this.#onExit(code, crash));
    worker.postMessage(
      assignment,
      assignment.ports.filter((port) => port !== undefined),
    );
    this.loaded = this.#ask('inspect');
  }

  async open(): Promise<void> {
    this.#opened = true;
    await this.#ask('open');
  }

  start(): void {
    this.#tell('start');
  }

  trigger(barrier: Barrier): void {
    this.#tell('trigger', barrier);
  }

  async complete(id: number): Promise<void> {
    await this.#ask('complete', id);
  }

  drain(): void {
    this.#tell('drain');
  }

  abandon(operators: ReadonlySet<number>): void {
    this.#tell('abandon', operators);
  }

  align(group: string, lowest: number): void {
    this.#tell('align', group, lowest);
  }

  async inspect(): Promise<SubtaskStatus[]> {
    this.#inspecting ??= this.#ask('inspect').then((statuses) => {
      this.#statuses = (statuses as SubtaskStatus[] | undefined) ?? this.#statuses;
      this.#inspecting = undefined;
    });
    await settlesWithin(this.#inspecting, INSPECTION_PATIENCE);
    return this.#statuses;
  }

  markLatency(): void {
    if (!this.#inspecting) this.#tell('markLatency');
  }

  halt(): void {
    this.#tell('halt');
  }

  /** As on one thread, an operator may take any time to close, as long as it does not block. */
  async close(): Promise<void> {
    this.#closing = true;
    if (!this.#opened) return this.#terminate();
    void this.#ask('close').then(
      (statuses) => (this.#statuses = (statuses as SubtaskStatus[] | undefined) ?? this.#statuses),
    );
    while (!(await settlesWithin(this.#exited.promise, INSPECTION_PATIENCE))) {
      if (await settlesWithin(this.#ask('inspect'), PATIENCE)) continue;
      this.#report(
        `did not respond for ${PATIENCE / 1000} s and was ended, with its operators unclosed. Look for a function that loops or blocks`,
      );
      return this.#terminate();
    }
  }

  async #terminate(): Promise<void> {
    this.#explained = true;
    await this.#worker.terminate();
  }

  #tell(method: Command['method'], ...parameters: unknown[]): void {
    this.#worker.postMessage({ method, parameters } satisfies Command);
  }

  /** Resolves with `undefined` if the worker is gone. Its death has been reported by then. */
  async #ask(method: Command['method'], ...parameters: unknown[]): Promise<unknown> {
    if (!this.#alive) return undefined;
    const [id, answer] = [++this.#lastId, deferred<unknown>()];
    this.#waiting.set(id, answer);
    this.#worker.postMessage({ method, parameters, id } satisfies Command);
    if (method === 'close') this.#closeId = id;
    return answer.promise;
  }

  #receive(report: Report): void {
    if ('answers' in report) {
      this.#explained ||= report.answers === this.#closeId;
      this.#waiting.get(report.answers)!.resolve(report.result);
      this.#waiting.delete(report.answers);
    } else if ('error' in report) {
      this.#explained ||= report.method === 'failed';
      this.#supervisor[report.method](unpackError(report.error) as TidemarkError);
    } else {
      (this.#supervisor[report.method] as (...given: unknown[]) => void).call(
        this.#supervisor,
        ...report.parameters,
      );
    }
  }

  #onExit(code: number, crash: { cause: unknown } | undefined): void {
    this.#alive = false;
    if (!this.#explained) {
      const outOfMemory =
        (crash?.cause as NodeJS.ErrnoException | undefined)?.code === 'ERR_WORKER_OUT_OF_MEMORY';
      const how = outOfMemory
        ? 'ran out of memory. Keep less state, or use more workers'
        : crash
          ? `died of an uncaught error: ${messageOf(crash.cause)}`
          : `ended with code ${code} before its work was done`;
      this.#report(how, crash);
    }
    for (const answer of this.#waiting.values()) answer.resolve(undefined);
    this.#exited.resolve();
  }

  #report(how: string, crash?: { cause: unknown }): void {
    const error = new TidemarkError('WORKER_FAILED', `Worker ${this.#thread} ${how}.`, crash);
    if (this.#closing) this.#supervisor.failedToClose(error);
    else this.#supervisor.failed(error);
  }
}

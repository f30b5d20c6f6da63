import { getActiveResourcesInfo } from 'node:process';
import { clearInterval, setInterval } from 'node:timers';
import { setImmediate, setTimeout } from 'node:timers/promises';
import type { TidemarkError } from 'tidemark';
import { deferred, mistake, type JobSettings } from '#engine';
import { Steps } from './steps.ts';
import { FakeClock } from './test-clock.ts';
import { TestExecutor } from './test-executor.ts';

/** How many rounds of tasks, or things due at one instant, a job gets to become quiet. */
const MOST_ROUNDS = 200_000;
/** How many records its sources may emit meanwhile. */
const MOST_RECORDS = 2_000_000;
/** Patience is counted in looks, so that a pause of the whole process does not use it up. */
const LOOKS = 20;

/** What a simulation needs of the job that it runs. */
export interface Simulated {
  /** How many records the sources have emitted. */
  readonly emitted: number;
  readonly takingCheckpoint: boolean;
  /** Throws the job's failure, if it has failed. */
  check(): void;
  fail(error: TidemarkError): void;
}

/** The fake world of one test environment: its clock, its order of tasks, and the steps that move them. */
export class Simulation {
  readonly steps = new Steps();
  readonly executor = new TestExecutor((since) => this.#limitWork(since));
  readonly clock: FakeClock = new FakeClock(this);
  /** Settings that replace those of the environment. */
  overrides: Partial<JobSettings> = {};
  /** Whether a step also waits for what the next turn of the event loop brings. */
  turnsEventLoop = true;
  /** Real milliseconds. */
  patience = 2000;
  job: Simulated | undefined;
  #busy = { since: -1, emitted: 0 };
  #steps = 0;

  /** Runs the job until it is quiet, as a step that the test must await. */
  step(name: string): Promise<void> {
    return this.steps.track(name, this.settle());
  }

  advance(millis: number): Promise<void> {
    return this.steps.track('clock.advance()', this.runUntil(this.clock.now() + millis));
  }

  settle(): Promise<void> {
    return this.runUntil(this.clock.now());
  }

  /** Runs all that falls due up to and including `time`. */
  async runUntil(time: number): Promise<void> {
    const { clock, executor } = this;
    this.#steps++;
    await this.#quiet();
    let atOnce = 0;
    while (clock.next <= time) {
      do {
        if (clock.next > clock.now()) atOnce = 0;
        else if (++atOnce > MOST_ROUNDS) throw this.#stop(RE_ARMING);
        clock.runNext();
        await executor.idle();
        if (this.job?.takingCheckpoint) await this.#awaitFiles();
        this.job?.check();
      } while (clock.next <= time);
      await this.#quiet();
    }
    clock.moveTo(time);
  }

  /**
   * Follows a promise that only the job can settle. Rejects with `explain()` once neither the job,
   * the test nor the file system has done anything for as long as the patience lasts.
   */
  unlessStuck<R>(promise: Promise<R>, explain: () => TidemarkError): Promise<R> {
    if (this.patience === Infinity) return promise;
    const outcome = deferred<R>();
    let seen = -1;
    let looks = 0;
    const timer = setInterval(() => {
      const activity = this.executor.rounds + this.#steps;
      if (activity !== seen || usingFiles()) [seen, looks] = [activity, 0];
      else if (++looks >= LOOKS) outcome.reject(explain());
    }, this.patience / LOOKS);
    const stop = () => clearInterval(timer);
    outcome.promise.then(stop, stop);
    promise.then(outcome.resolve, outcome.reject);
    return outcome.promise;
  }

  async #quiet(): Promise<void> {
    const { executor } = this;
    const start = executor.rounds;
    await executor.idle();
    for (let seen = -1; this.turnsEventLoop && seen !== executor.rounds;) {
      seen = executor.rounds;
      if (seen - start > MOST_ROUNDS) throw this.#stop(ENDLESS);
      await setImmediate();
      await executor.idle();
    }
    this.job?.check();
  }

  /** Fake time must not run away from a checkpoint that is writing real files, and time it out. */
  async #awaitFiles(): Promise<void> {
    const deadline = performance.now() + this.patience;
    do {
      await (usingFiles() ? setTimeout(1) : setImmediate());
      await this.executor.idle();
    } while (this.job!.takingCheckpoint && usingFiles() && performance.now() < deadline);
  }

  #limitWork(since: number): void {
    const emitted = this.job?.emitted ?? 0;
    if (this.#busy.since !== since) this.#busy = { since, emitted };
    const tooLong = this.executor.rounds - since > MOST_ROUNDS;
    if (tooLong || emitted - this.#busy.emitted > MOST_RECORDS) this.#stop(ENDLESS);
  }

  /** Fails the job, which would otherwise go on spinning after the test. */
  #stop(advice: string): TidemarkError {
    const error = mistake('NEVER_QUIET', `The job never became quiet. ${advice}`);
    this.job?.fail(error);
    return error;
  }
}

const ENDLESS = 'End its endless source with take, or use a testSource.';
const RE_ARMING =
  'Something on the clock keeps scheduling itself with no delay, so time cannot move. Give it a delay.';

/** Whether anything in the process waits for the file system. */
function usingFiles(): boolean {
  return getActiveResourcesInfo().some((name) => /^(FSReq|CloseReq|FileHandleCloseReq)/.test(name));
}

/** The simulation behind a test environment, or behind the context of a source or sink in one. */
export function simulationOf({ clock }: { readonly clock: object }): Simulation | undefined {
  return clock instanceof FakeClock ? (clock.owner as Simulation) : undefined;
}

import { setImmediate } from 'node:timers/promises';
import { TidemarkError } from 'tidemark';
import { recordsOf, type Entries } from './inputs.ts';
import { requireSameRecords } from './report.ts';
import { Run, type Subject } from './run.ts';
import type { Schedule } from './schedule.ts';
import { shrinkSchedule, variantsOf } from './shrink.ts';

/** How runs are judged. */
export interface Criteria {
  readonly plain: Schedule;
  readonly check: ((output: unknown[], inputs: Record<string, unknown[]>) => unknown) | undefined;
  readonly onRun: ((timeline: readonly string[]) => void) | undefined;
}

interface Failure {
  readonly cause: unknown;
  readonly inputs: Entries;
  readonly schedule: Schedule;
  readonly run: Run;
}

/** Each run that ends so takes seconds, so the first is reported as it is. */
const SLOW_TO_FAIL = new Set(['JOB_STUCK', 'NEVER_QUIET']);

/** Tries what fast-check proposes, and keeps the smallest failure. */
export class Search {
  failure: Failure | undefined;
  readonly #subject: Subject;
  readonly #criteria: Criteria;
  #plain: { inputs: Entries; output: unknown[] } | undefined;

  constructor(subject: Subject, criteria: Criteria) {
    this.#subject = subject;
    this.#criteria = criteria;
  }

  /** Whether there is a failure that is not worth shrinking. */
  get over(): boolean {
    if (!this.failure) return false;
    const { cause, run } = this.failure;
    return !run.built || (cause instanceof TidemarkError && SLOW_TO_FAIL.has(cause.code));
  }

  /** After the first failure, the inputs are smaller ones, and the search has its own schedule. */
  async passes(inputs: Entries, proposed: Schedule): Promise<boolean> {
    const known = this.failure;
    const schedules = [known?.schedule ?? proposed];
    if (known && sizeOf(inputs) < sizeOf(known.inputs))
      schedules.push(...variantsOf(known.schedule, lengthsOf(inputs)));
    for (const schedule of schedules) {
      if (!(await this.#fails(inputs, schedule))) continue;
      if (!known) await this.simplify();
      return false;
    }
    return true;
  }

  /** Shrinks the schedule of the failure. */
  async simplify(): Promise<void> {
    const { inputs, schedule } = this.failure!;
    await shrinkSchedule(schedule, this.#criteria.plain, (each) => this.#fails(inputs, each));
  }

  async #fails(inputs: Entries, tried: Schedule): Promise<boolean> {
    if (this.over) return false;
    // Runs need no turn of the event loop, but a test runner's time-out does.
    await setImmediate();
    const { plain, check, onRun } = this.#criteria;
    let latest!: Pick<Failure, 'run' | 'schedule'>;
    const play = async (schedule: Schedule) => {
      const run = new Run(this.#subject, inputs, schedule);
      latest = { run, schedule };
      await run.play().finally(() => onRun?.(run.timeline));
      return run.output;
    };
    try {
      if (!check) {
        if (!this.#plain || !sameInputs(this.#plain.inputs, inputs))
          this.#plain = { inputs, output: await play(plain) };
        requireSameRecords(await play(tried), this.#plain.output);
      } else if ((await check(await play(tried), recordsOf(inputs))) === false) {
        throw new Error('The check returned false.');
      }
      return false;
    } catch (cause) {
      this.failure = { cause, inputs, ...latest };
      return true;
    }
  }
}

const lengthsOf = (inputs: Entries) => Object.values(inputs).map(({ length }) => length);
const sizeOf = (inputs: Entries) => lengthsOf(inputs).reduce((a, b) => a + b);
const sameInputs = (a: Entries, b: Entries) => Object.keys(a).every((name) => a[name] === b[name]);

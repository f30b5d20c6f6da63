import type { Arbitrary } from 'fast-check';
import type { DataStream } from 'tidemark';
import { invalid, requireFunction, requireInteger, requireOneOf, requireOptions } from '#engine';
import type { TestEnvironment, TestEnvironmentOptions } from '../test-environment.ts';
import type { Entries, ExploreInputs, RecordOf } from './inputs.ts';
import { counterexample } from './report.ts';
import type { Subject } from './run.ts';
import { anySchedule, plainSchedule } from './schedule.ts';
import { Search, type Criteria } from './search.ts';

/** What to explore, and how far. */
export interface ExploreOptions<I extends ExploreInputs, O> {
  /**
   * Each input keeps its own order. An array is used as it is; what an arbitrary gives is shrunk.
   * Entries are records, or made by `timestamped` and `watermark`.
   */
  readonly inputs: I;
  /** Builds the job and returns the stream to check. Called for every run, and again after a crash. */
  readonly job: (
    streams: { readonly [K in keyof I]: DataStream<RecordOf<I[K]>> },
    env: TestEnvironment,
  ) => DataStream<O>;
  /**
   * Throws, or returns false, if a run's output is wrong. It gets the records of the inputs.
   * Default: every run gives the same records, in any order, as the plain run, which has the first
   * parallelism, no crash, and the inputs one after another.
   */
  readonly check?: (output: O[], inputs: { readonly [K in keyof I]: RecordOf<I[K]>[] }) => unknown;
  /** How many schedules to try. Default: 200. */
  readonly runs?: number;
  /** Makes the exploration repeatable. Default: a new one each time, which a failure prints. */
  readonly seed?: number;
  /** The parallelisms to try; a failure shrinks towards the first. Default: `[1, 2, 3, 4]`. */
  readonly parallelism?: readonly number[];
  /** Whether schedules have checkpoints and crashes. Default: true. */
  readonly crashes?: boolean;
  /**
   * What a keyed process function must not leave behind. `'timers'`, the default: a timer of a key
   * whose state it has cleared. `'state'`: also any state or timer once the input has ended.
   */
  readonly leaks?: 'timers' | 'state' | false;
  /** Options for the environment of each run. */
  readonly environment?: Omit<TestEnvironmentOptions, 'parallelism' | 'checkpoints'>;
  /** Gets the timeline of every run, those made while shrinking included. */
  readonly onRun?: (timeline: readonly string[]) => void;
}

/** An exploration that found nothing wrong. */
export interface ExploreResult {
  readonly seed: number;
  /** How many schedules were tried. */
  readonly runs: number;
}

/**
 * Runs a job under many schedules: interleavings of its inputs, parallelisms, batch sizes, orders
 * of tasks and of `mapAsync` completions, and crashes. If one fails, it shrinks the schedule and the
 * data, and rejects with a {@link Counterexample}. The clock moves only when the job has all its
 * input and still waits, such as for a retry.
 */
export async function explore<const I extends ExploreInputs, O>(
  options: ExploreOptions<I, O>,
): Promise<ExploreResult> {
  const { runs, seed, parallelism, crashes, subject } = resolve(options);
  const { inputs, check, onRun } = options;
  // Loaded here, since it takes longer than all the rest of the testkit.
  const fc = await import('fast-check');
  const anyInputs: Arbitrary<Entries> = fc.record(
    Object.fromEntries(
      Object.entries(inputs).map(([name, input]) => [
        name,
        Array.isArray(input) ? fc.constant(input) : (input as Arbitrary<unknown[]>),
      ]),
    ),
  );

  const search = new Search(subject, {
    plain: plainSchedule(parallelism[0]!),
    check: check as Criteria['check'],
    onRun,
  });
  const schedules = fc.noShrink(anySchedule(fc, parallelism, crashes));
  const property = fc.asyncProperty(schedules, anyInputs, async (schedule, entries) => {
    for (const [name, all] of Object.entries(entries))
      if (!Array.isArray(all)) throw invalid(`What input "${name}" generates`, 'an array', all);
    return search.passes(entries, schedule);
  });

  const details = await fc.check(property, { numRuns: runs, ...(seed !== undefined && { seed }) });
  if (search.failure) {
    await search.simplify();
    const { cause, inputs: smallest, run } = search.failure;
    if (!run.built) throw cause;
    throw counterexample(cause, { seed: details.seed, inputs: smallest, timeline: run.timeline });
  }
  if (details.failed) throw details.errorInstance ?? new Error(fc.defaultReportMessage(details));
  return { seed: details.seed, runs: details.numRuns };
}

function resolve<I extends ExploreInputs, O>(options: ExploreOptions<I, O>) {
  requireOptions(options, 'explore', [
    'inputs',
    'job',
    'check',
    'runs',
    'seed',
    'parallelism',
    'crashes',
    'leaks',
    'environment',
    'onRun',
  ]);
  const { inputs, seed, parallelism = [1, 2, 3, 4], environment = {} } = options;
  if (typeof inputs !== 'object' || Object.keys(inputs ?? {}).length === 0 || Array.isArray(inputs))
    throw invalid("explore's inputs", 'an object with at least one input', inputs);
  for (const [name, input] of Object.entries(inputs)) {
    if (!Array.isArray(input) && typeof (input as Arbitrary<unknown>)?.generate !== 'function')
      throw invalid(`Input "${name}"`, 'an array, or a fast-check arbitrary of arrays', input);
  }
  if (!Array.isArray(parallelism) || parallelism.length === 0)
    throw invalid("explore's parallelism", 'an array such as [1, 2]', parallelism);
  for (const name of ['check', 'onRun'] as const)
    if (options[name] !== undefined) requireFunction(options[name], `explore's ${name}`);
  const subject: Subject = {
    job: requireFunction(options.job, "explore's job") as Subject['job'],
    leaks: requireOneOf(options.leaks ?? 'timers', 'leaks', ['timers', 'state', false]),
    environment,
  };
  return {
    subject,
    runs: requireInteger(options.runs ?? 200, 'runs', 1),
    seed: seed === undefined ? seed : requireInteger(seed, 'seed', -(2 ** 53), 2 ** 53),
    parallelism: parallelism.map((each: number) => requireInteger(each, 'Each parallelism', 1)),
    crashes: requireOneOf(options.crashes ?? true, 'crashes', [true, false]),
  };
}

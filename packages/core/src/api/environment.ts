import type { Observable } from 'rxjs';
import { invalid, requireOneOf, requireOptions } from '../errors/checks.ts';
import { describeOperator } from '../errors/operator-error.ts';
import { GUARANTEES } from '../graph/graph.ts';
import { SourceOperator } from '../operators/source/source-operator.ts';
import type { Source } from '../operators/source/source.ts';
import type { Job, JobResult } from '../runtime/job/job.ts';
import type { Clock } from '../time/clock.ts';
import {
  settingsOf,
  type WatermarkSettings,
  type WatermarkStrategy,
} from '../time/watermark-strategy.ts';
import { Builder } from './builder.ts';
import { addStep, type DataStream } from './data-stream.ts';
import { resolveOptions, type EnvironmentOptions } from './options.ts';
import { iterableSource, type IterableInput, type IterableOptions } from './sources/iterable.ts';
import { observableSource, type ObservableOptions } from './sources/observable.ts';

/** Options of one run. */
export interface RunOptions {
  /** Cancels the job, whose result then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

/** Options of `addSource`. */
export interface SourceOptions<T> {
  /** Applied to each split by itself, so that one that is ahead does not make the others late. */
  readonly watermarks?: WatermarkStrategy<T>;
}

/** Where a job is described and started. Each start runs the description afresh. */
export class StreamEnvironment {
  /** The clock of this environment's jobs. Pass it to Rx operators that take a scheduler. */
  readonly clock: Clock;
  readonly parallelism: number;
  /** @internal */
  readonly builder: Builder;

  constructor(options: EnvironmentOptions = {}) {
    const settings = resolveOptions(options);
    this.clock = settings.clock;
    this.parallelism = settings.parallelism;
    this.builder = new Builder(settings);
  }

  /**
   * A stream of what an iterable yields, sync or async, pulled only as fast as the job takes it.
   * An iterator can be read once; pass a function that makes one, so that it can be replayed.
   */
  fromIterable<T>(
    input: IterableInput<T>,
    options: IterableOptions & SourceOptions<T> = {},
  ): DataStream<T> {
    const { watermarks, ...rest } = requireOptions(options, 'fromIterable', [
      'replay',
      'watermarks',
    ]);
    return this.addSource(iterableSource(input, rest), { watermarks });
  }

  /** A stream of what an Observable emits. It cannot be slowed down, so a bounded buffer stands between. */
  fromObservable<T>(input: Observable<T>, options?: ObservableOptions): DataStream<T> {
    return this.addSource(observableSource(input, options));
  }

  /** A stream of what a connector, or a source of your own, emits. */
  addSource<T, P = unknown>(source: Source<T, P>, options: SourceOptions<T> = {}): DataStream<T> {
    if (typeof source?.run !== 'function')
      throw invalid('A source', 'an object with a run(ctx) method', source);
    const { watermarks } = requireOptions(options, 'addSource', ['watermarks']);
    const strategy = watermarks && (settingsOf(watermarks) as WatermarkSettings<unknown>);
    const { name, guarantee = 'at-most-once' } = source;
    requireOneOf(guarantee, "A source's guarantee", GUARANTEES);
    return addStep(this.builder, {
      kind: 'source',
      name,
      inputs: [],
      parallelism: source.parallel ? 'full' : 'single',
      stateful: true,
      assignsWatermarks: strategy !== undefined,
      alignmentGroup: strategy?.alignment?.group,
      guarantee,
      local: source.local === true,
      movable: 'movable' in source && source.movable === true,
      jobEnded: source.jobEnded?.bind(source),
      checkpointCaveat:
        guarantee === 'at-most-once' || guarantee === 'best-effort' ? CANNOT_REPLAY : undefined,
      logic: (host) => new SourceOperator(host, source as Source<unknown>, strategy),
    });
  }

  /** Starts the job, and resolves once all operators are open and the sources are running. */
  async start(options: RunOptions = {}): Promise<Job> {
    const { signal } = requireOptions(options, 'start', ['signal']);
    const plan = this.builder.plan();
    const job = this.builder.createJob(plan);
    const running = new Set(plan.operators.map(({ node }) => node.logic));
    for (const node of this.builder.nodes.filter(({ logic }) => !running.has(logic))) {
      job.warn(
        'UNUSED_OPERATOR',
        `Operator ${describeOperator(node)} leads to no sink, and so does not run.`,
      );
    }
    await job.launch(signal);
    return job;
  }

  /** Runs the job to its end. */
  async execute(options?: RunOptions): Promise<JobResult> {
    return (await this.start(options)).result;
  }
}

/** The graph and settings of an environment, for Tidemark's other packages. */
export function builderOf(env: StreamEnvironment): Builder {
  return env.builder;
}

const CANNOT_REPLAY = {
  code: 'SOURCE_CANNOT_REPLAY',
  message:
    'This source cannot replay, so what it has read since the last checkpoint is lost in a crash.',
} as const;

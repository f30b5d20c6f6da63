/** A scenario is data: a job, and the script that is played into it. The Java side reads it as JSON. */

export interface Scenario {
  /** Its family, seed and number, from which the generator makes it again. */
  readonly name: string;
  readonly job: JobSpec;
  readonly script: readonly Step[];
}

export interface JobSpec {
  readonly inputs: readonly InputSpec[];
  readonly operator: OperatorSpec;
  readonly watermarkInterval: number;
}

export interface InputSpec {
  /**
   * Inputs of one side are a union. `after` is a union with the operator's output, whose watermarks
   * then show whether the operator is idle.
   */
  readonly side: 'first' | 'second' | 'after';
  readonly watermarks?: StrategySpec;
}

export interface StrategySpec {
  readonly kind: 'bounded' | 'monotonous' | 'periodic' | 'punctuated';
  readonly bound?: number;
  readonly idleness?: number;
}

/** The record of every scenario. */
export interface Event {
  /** One letter. Aggregates join them, and so show which records they saw. */
  readonly id: string;
  readonly key: string;
  readonly value: number;
  readonly time: number;
  /** For a process function, its commands. For an asynchronous call, when it is answered. */
  readonly does?: string;
}

export type Step =
  /** A `bare` record has no timestamp. */
  | ({ readonly do: 'record'; readonly input: number; readonly bare?: boolean } & Event)
  | { readonly do: 'watermark'; readonly input: number; readonly time: number }
  | { readonly do: 'idle' | 'end'; readonly input: number }
  | { readonly do: 'clock'; readonly by: number };

export type OperatorSpec =
  | { readonly kind: 'stateless' }
  | { readonly kind: 'rolling'; readonly fn: FieldAggregate | 'reduce' }
  | ProcessSpec
  | WindowSpec
  | WindowJoinSpec
  | IntervalJoinSpec
  | AsyncSpec;

export type FieldAggregate = 'sum' | 'min' | 'max' | 'minBy' | 'maxBy';

/** With inputs on the second side, `process` is a function of two connected streams. */
export interface ProcessSpec {
  readonly kind: 'process' | 'broadcast';
  readonly keyed: boolean;
  /** The commands that a timer runs. */
  readonly onTimer?: string;
  readonly ttl?: {
    readonly after: number;
    readonly refreshOn: 'write' | 'read-and-write';
    readonly returnExpired: boolean;
  };
}

export interface AssignerSpec {
  readonly kind: 'tumbling' | 'sliding' | 'session' | 'dynamicSession' | 'global' | 'count';
  readonly time: 'event' | 'processing';
  /** For a session, the gap. */
  readonly size: number;
  readonly slide?: number;
  readonly offset?: number;
}

export interface WindowSpec {
  readonly kind: 'window';
  readonly keyed: boolean;
  readonly assigner: AssignerSpec;
  /** `aggregate` can merge its accumulators, and `fold` cannot. */
  readonly fn:
    | FieldAggregate
    | 'reduce'
    | 'aggregate'
    | 'fold'
    | 'aggregateThenProcess'
    | 'process';
  readonly trigger?: {
    readonly kind:
      | 'eventTime'
      | 'count'
      | 'continuous'
      | 'continuousProcessing'
      | 'delta'
      | 'custom';
    readonly n: number;
    readonly purging: boolean;
  };
  readonly evictor?: {
    readonly kind: 'count' | 'time' | 'delta';
    readonly n: number;
    readonly after: boolean;
  };
  readonly lateness?: number;
  /** Whether late records go to a side output. */
  readonly late?: boolean;
}

export interface WindowJoinSpec {
  readonly kind: 'join' | 'coGroup';
  readonly assigner: AssignerSpec;
  readonly lateness: number;
}

export interface IntervalJoinSpec {
  readonly kind: 'intervalJoin';
  readonly lower: number;
  readonly upper: number;
  readonly lowerExclusive: boolean;
  readonly upperExclusive: boolean;
}

/** A record's value is how many times the service answers "busy", which is retried. */
export interface AsyncSpec {
  readonly kind: 'async';
  readonly ordered: boolean;
  readonly timeout?: number;
  readonly retries?: number;
  readonly retryDelay?: number;
}

/** Lanes whose lines may interleave in any way, because Flink promises no order between them. */
export type Tie = readonly (readonly string[])[];

/** For each step, what reached each output: `value @timestamp` for a record, `W time` for a watermark. */
export type Trace<Entry = string> = readonly Readonly<Record<string, readonly Entry[]>>[];

/** A scenario, and what Flink made of it. */
export interface Recording {
  readonly scenario: Scenario;
  readonly flink: Trace<string | Tie>;
}

export function isSession({ kind }: AssignerSpec): boolean {
  return kind === 'session' || kind === 'dynamicSession';
}

export function dynamicGap({ value }: Event): number {
  return value + 2;
}

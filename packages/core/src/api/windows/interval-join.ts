import { invalid } from '../../errors/checks.ts';
import type { Key } from '../../keys/key.ts';
import { intervalJoinOperator } from '../../operators/join/interval-join.ts';
import type { OutputTag } from '../../operators/output-tag.ts';
import type {
  Collector,
  KeyedRuntimeContext,
  ProcessContext,
} from '../../operators/process/contexts.ts';
import type { Lifecycle, OrFactory } from '../../operators/process/functions.ts';
import { functionFactory } from '../../operators/process/user-function.ts';
import { toMillis, type Duration } from '../../time/duration.ts';
import type { StorageOptions } from '../../state/descriptors.ts';
import { addStep, type DataStream } from '../data-stream.ts';
import { KeyedStream } from '../keyed-stream.ts';
import { describeItems } from './storage.ts';
import { tagName } from './windows.ts';

/** The pair at hand. It is valid only during the call that it was passed to. */
export interface JoinContext<K extends Key = Key> extends ProcessContext, KeyedRuntimeContext {
  readonly currentKey: K;
  readonly leftTimestamp: number;
  readonly rightTimestamp: number;
  /** The later of the two, which the results get. */
  readonly timestamp: number;
}

/** Handles each pair of an interval join, when the second of its records arrives. */
export interface ProcessJoinFunction<
  K extends Key,
  L,
  R,
  O,
> extends Lifecycle<KeyedRuntimeContext> {
  processElement(left: L, right: R, ctx: JoinContext<K>, out: Collector<O>): void;
}

/** Two keyed streams on their way into an interval join. */
export interface IntervalJoin<K extends Key, L, R> {
  /** Pairs records of one key whose timestamps satisfy `left + lower <= right <= left + upper`. */
  between(lower: Duration, upper: Duration): IntervalJoined<K, L, R>;
}

/** An interval join with its bounds. Each setting returns a changed copy. */
export interface IntervalJoined<K extends Key, L, R> {
  /** Leaves out the pairs that are exactly on the lower bound. */
  lowerBoundExclusive(): IntervalJoined<K, L, R>;
  /** Leaves out the pairs that are exactly on the upper bound. */
  upperBoundExclusive(): IntervalJoined<K, L, R>;
  /** Sends left records that are behind the watermark to a side output, instead of dropping them. */
  sideOutputLeftLateData(tag: OutputTag<L>): IntervalJoined<K, L, R>;
  /** Sends right records that are behind the watermark to a side output, instead of dropping them. */
  sideOutputRightLateData(tag: OutputTag<R>): IntervalJoined<K, L, R>;
  /** Hands each pair to a function. */
  process<O>(
    fn: OrFactory<ProcessJoinFunction<K, L, R, O>>,
    options?: StorageOptions<L | R>,
  ): DataStream<O>;
}

interface Settings {
  readonly lower: number;
  readonly upper: number;
  readonly leftTag?: string;
  readonly rightTag?: string;
}

export function intervalJoin<K extends Key, L, R>(
  left: KeyedStream<L, K>,
  right: KeyedStream<R, K>,
): IntervalJoin<K, L, R> {
  if (!(right instanceof KeyedStream))
    throw invalid("intervalJoin's argument", 'a keyed stream, made by keyBy', right);
  left.builder.requireSame(right.builder, 'intervalJoin');
  return {
    between(from, to) {
      const lower = toMillis(from, 'The lower bound of between', 'any');
      const upper = toMillis(to, 'The upper bound of between', 'any');
      if (lower > upper) throw invalid('The lower bound of between', `at most ${upper} ms`, from);
      const joined = (settings: Settings): IntervalJoined<K, L, R> => ({
        lowerBoundExclusive: () => joined({ ...settings, lower: lower + 1 }),
        upperBoundExclusive: () => joined({ ...settings, upper: upper - 1 }),
        sideOutputLeftLateData: (tag) =>
          joined({ ...settings, leftTag: tagName(tag, 'sideOutputLeftLateData') }),
        sideOutputRightLateData: (tag) =>
          joined({ ...settings, rightTag: tagName(tag, 'sideOutputRightLateData') }),
        process(fn, options = {}) {
          const create = functionFactory(fn, 'process', ['processElement']);
          const items = describeItems('$join', 'process', options);
          const sides = [
            { keyOf: left.keyOf, lateTag: settings.leftTag },
            { keyOf: right.keyOf, lateTag: settings.rightTag },
          ];
          return addStep(left.builder, {
            kind: 'intervalJoin',
            inputs: [left.ports, right.ports],
            stateful: true,
            logic: (host) => intervalJoinOperator(host, create(), { ...settings, sides, items }),
          });
        },
      });
      return joined({ lower, upper });
    },
  };
}

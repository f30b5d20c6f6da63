/** Window joins and coGroup: ordinary windows over the tagged union of two streams. */
import { requireSynchronous } from '../../errors/async-callback.ts';
import { requireFunction } from '../../errors/checks.ts';
import type { Key } from '../../keys/key.ts';
import type { Collector } from '../../operators/process/contexts.ts';
import type { WindowAssigner } from '../../operators/window/assigners.ts';
import type { ProcessWindowFunction, WindowContext } from '../../operators/window/functions.ts';
import type { StorageOptions } from '../../state/descriptors.ts';
import type { DataStream } from '../data-stream.ts';
import { addWindowStep } from './window-step.ts';
import { Windows, type WindowFeed } from './windows.ts';

/** A record of either input of a join, as its gap, trigger, evictor, codec and late output see it. */
export type JoinInput<L, R> =
  | { readonly side: 'left'; readonly value: L }
  | { readonly side: 'right'; readonly value: R };

/** Two streams on their way into common windows, which are of type `W`. */
export interface PairedStreams<L, R, W> {
  /** Gives the key of a left record. */
  where<K extends Key>(
    keyOf: (left: L) => K,
  ): {
    /** Gives the key of a right record. */
    equalTo(keyOf: (right: R) => K): {
      /** Chooses the windows in which records with equal keys meet. */
      window(assigner: WindowAssigner<JoinInput<L, R>>): W;
    };
  };
}

/** The windows of a `join`. */
export class JoinedWindows<L, R> extends Windows<JoinInput<L, R>> {
  /** Emits one result for each pair of a left and a right record, each time their window fires. */
  apply<O>(
    join: (left: L, right: R) => O,
    options?: StorageOptions<JoinInput<L, R>>,
  ): DataStream<O> {
    requireFunction(join, "apply's argument");
    const fn = bySide<L, R, O>((lefts, rights, out) => {
      for (const left of lefts)
        for (const right of rights) out.collect(requireSynchronous(join(left, right)));
    });
    return addWindowStep<JoinInput<L, R>, O>(this, 'apply', { fn, options }).name('join');
  }
}

/** Gets both sides of a key's window, of which one may be empty. */
export type CoGroupFunction<L, R, O> = (
  left: L[],
  right: R[],
  out: Collector<O>,
  ctx: WindowContext,
) => void;

/** The windows of a `coGroup`. */
export class CoGroupedWindows<L, R> extends Windows<JoinInput<L, R>> {
  /** Calls a function each time a key's window fires. */
  apply<O>(
    coGroup: CoGroupFunction<L, R, O>,
    options?: StorageOptions<JoinInput<L, R>>,
  ): DataStream<O> {
    const fn = bySide(requireFunction(coGroup, "apply's argument"));
    return addWindowStep<JoinInput<L, R>, O>(this, 'apply', { fn, options }).name('coGroup');
  }
}

export function pairStreams<L, R, W>(
  left: DataStream<L>,
  right: DataStream<R>,
  owner: string,
  Result: new (feed: WindowFeed, assigner: WindowAssigner<never>) => W,
): PairedStreams<L, R, W> {
  left.builder.requireSame(typeof right?.map === 'function' ? right.builder : undefined, owner);
  return {
    where(leftKey) {
      requireFunction(leftKey, "where's argument");
      return {
        equalTo(rightKey) {
          requireFunction(rightKey, "equalTo's argument");
          const keyed = left
            .map((value) => ({ side: 'left' as const, value }))
            .union(right.map((value) => ({ side: 'right' as const, value })))
            .keyBy((input) =>
              input.side === 'left' ? leftKey(input.value) : rightKey(input.value),
            );
          return { window: (assigner) => new Result(keyed, assigner) };
        },
      };
    },
  };
}

function bySide<L, R, O>(
  coGroup: CoGroupFunction<L, R, O>,
): ProcessWindowFunction<Key, JoinInput<L, R>, O> {
  return {
    process(_key, ctx, elements, out) {
      const left: L[] = [];
      const right: R[] = [];
      for (const input of elements) {
        if (input.side === 'left') left.push(input.value);
        else right.push(input.value);
      }
      return coGroup(left, right, out, ctx);
    },
  };
}

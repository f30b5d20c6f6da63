import { requireSynchronous } from '../../../errors/async-callback.ts';
import { invalid } from '../../../errors/checks.ts';
import type { Evaluator } from '../evaluator.ts';
import { addTo, itemsOf, listFold, type EachItem, type WindowFold } from '../folds.ts';
import type { Evictor, EvictorContext, TimestampedValue } from '../functions.ts';
import type { Pane } from './panes.ts';

/** What a window holds, and how it fires. */
export interface Contents {
  /** In words, for the stored layout. */
  readonly description: string;
  readonly eachItem: EachItem;
  readonly merge: WindowFold['merge'];
  add(contents: unknown, value: unknown, timestamp: number | undefined): unknown;
  fire(pane: Pane): void;
}

/** Records are folded as they arrive. */
export function foldedContents(evaluator: Evaluator): Contents {
  const { fold } = evaluator;
  return {
    ...itemsOf(fold),
    merge: fold.merge,
    add: (contents, value) => addTo(fold, contents, value),
    fire: (pane) => evaluator.fire(pane.contents),
  };
}

type Element = TimestampedValue<unknown>;

/** Records are kept with their timestamps, and those that the evictor leaves are folded at each firing. */
export function evictedContents(
  evaluator: Evaluator,
  evictor: Evictor,
  ctx: EvictorContext,
): Contents {
  const evict = (method: keyof Evictor, elements: readonly Element[], { window }: Pane) => {
    if (evictor[method] === undefined) return elements;
    const kept = requireSynchronous(evictor[method](elements, window, ctx));
    if (Array.isArray(kept)) return kept as Element[];
    throw invalid(`The result of ${method}`, 'an array of the elements that stay', kept);
  };
  return {
    description: 'records with timestamps',
    eachItem: (elements, convert) =>
      (elements as Element[]).map(({ value, timestamp }) => ({ value: convert(value), timestamp })),
    merge: listFold.merge,
    add: (contents, value, timestamp) => addTo(listFold, contents, { value, timestamp }),
    fire(pane) {
      const { fold } = evaluator;
      const elements = evict('evictBefore', pane.contents as Element[], pane);
      let accumulator = fold.empty?.();
      for (const { value } of elements) accumulator = addTo(fold, accumulator, value);
      evaluator.fire(accumulator);
      const kept = evict('evictAfter', elements, pane);
      pane.contents = kept.length > 0 ? kept : undefined;
    },
  };
}

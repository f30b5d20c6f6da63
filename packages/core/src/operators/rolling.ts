/** Rolling aggregates: each record updates its key's accumulator and emits the result at once. */
import { copy, explainUnencodable } from '../codec/codec.ts';
import type { KeySelector } from '../keys/key.ts';
import type { StateDescriptor } from '../state/descriptors.ts';
import type { KeyTable } from '../state/key-table.ts';
import type { ValueState } from '../state/state.ts';
import type { Fold } from './aggregations.ts';
import { blameFor, type Blame, type MaybeThenable } from './callbacks.ts';
import type { Emit, OperatorFactory, OperatorHost } from './operator.ts';

const rollingKernel =
  (
    keyOf: KeySelector<unknown>,
    table: KeyTable,
    state: ValueState<unknown>,
    cells: unknown[] | undefined,
    first: Fold['first'],
    add: Fold['add'],
    finish: Fold['result'],
    next: Emit,
    blame: Blame,
  ): Emit =>
  (value, timestamp) => {
    let result;
    try {
      const slot = table.select(keyOf(value));
      // Without a TTL, the handle has nothing to add to the column.
      const held = cells === undefined ? state.value() : slot < 0 ? undefined : cells[slot];
      const accumulator = held === undefined ? first(value) : add(held, value);
      if ((accumulator as MaybeThenable)?.then !== undefined && accumulator instanceof Promise)
        throw accumulator;
      if (cells === undefined || accumulator !== held) state.update(accumulator);
      result = finish(accumulator);
    } catch (thrown) {
      throw blame(thrown, value);
    }
    table.deselect();
    next(result, timestamp);
  };

/** An accumulator of `undefined` empties the key, whose next record then starts afresh. */
export function rollingOperator(
  keyOf: KeySelector<never> | undefined,
  descriptor: StateDescriptor<'value'>,
  createFold: (host: OperatorHost) => Fold,
): OperatorFactory {
  return (host) => {
    const { keyed } = host;
    const { first, add, result } = createFold(host);
    const input = host.specialize(rollingKernel)(
      (keyOf ?? (() => 0)) as KeySelector<unknown>,
      keyed.table,
      keyed.handle(descriptor) as ValueState<unknown>,
      descriptor.options.ttl === undefined ? keyed.cellsOf(descriptor) : undefined,
      first,
      add,
      result,
      host.output.collect,
      blameFor(host, keyOf && keyed.table),
    );
    return { inputs: [input] };
  };
}

const same = (value: unknown) => value;

/** The first record passes unchanged. */
export function reduceFold(reduce: (accumulated: never, value: never) => unknown): Fold {
  return { first: same, add: reduce as Fold['add'], result: same };
}

/** Each key starts from its own copy of `seed`, or from what it returns if it is a function. */
export function scanFold(step: (accumulator: never, value: never) => unknown, seed: unknown): Fold {
  const add = step as Fold['add'];
  if (typeof seed === 'function')
    return { first: (value) => add(seed(), value), add, result: same };
  let original: unknown;
  try {
    original = copy(seed);
  } catch (error) {
    throw explainUnencodable(error, "scan's seed", 'Pass a function that makes the seed.');
  }
  return { first: (value) => add(copy(original), value), add, result: same };
}

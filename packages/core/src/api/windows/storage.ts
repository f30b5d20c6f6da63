import { requireOptions } from '../../errors/checks.ts';
import { valueState, type StateDescriptor, type StorageOptions } from '../../state/descriptors.ts';

/** Options of a window's `reduce`, `aggregate`, `sum`, `min`, `max`, `minBy` and `maxBy`. */
export interface FoldOptions<T> extends StorageOptions<T> {
  /**
   * Promises that the order and grouping of records do not matter, so that a sliding window can fold
   * each record once and not once for each window. `merge` may then change only its first argument.
   */
  readonly commutative?: boolean;
}

/** Checks the options given to `owner`, which may also have those in `more`. */
export function describeItems<O extends StorageOptions<unknown>>(
  name: `$${string}`,
  owner: string,
  options: O,
  more: readonly (keyof O & string)[] = [],
): StateDescriptor<'value'> {
  requireOptions(options, owner, ['codec', 'version', 'migrate', ...more]);
  const { commutative: _, ...storage } = options as FoldOptions<unknown>;
  return valueState(name, storage);
}

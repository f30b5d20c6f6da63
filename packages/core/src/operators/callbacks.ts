import { explainPromise } from '../errors/async-callback.ts';
import type { KeyTable } from '../state/key-table.ts';
import type { OperatorHost } from './operator.ts';

/**
 * Turns what a user's callback threw on a record into the job's failure. A kernel throws a returned
 * promise at it too: `if (result instanceof Promise) throw result`.
 */
export type Blame = (thrown: unknown, record: unknown) => Error;

/** A callback's result, as a kernel sees it when it looks for `then`. */
export type MaybeThenable = { then?: unknown } | undefined;

export function blameFor(host: OperatorHost, table?: KeyTable): Blame {
  return (thrown, record) => host.fail(explainPromise(thrown), { record, key: table?.key });
}

export { explainPromise };

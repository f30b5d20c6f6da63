import { mistake } from '../errors/error.ts';
import type { KeyTable } from '../state/key-table.ts';
import type { OperatorHost } from './operator.ts';

/**
 * Turns what a user's callback threw on a record into the job's failure. A kernel throws a returned
 * promise at it too: `if (result instanceof Promise) throw result`.
 */
export type Blame = (thrown: unknown, record: unknown) => Error;

export function blameFor(host: OperatorHost, table?: KeyTable): Blame {
  return (thrown, record) => host.fail(explainPromise(thrown), { record, key: table?.key });
}

/** The error for a callback that returned a promise. Anything else passes unchanged. */
export function explainPromise(thrown: unknown): unknown {
  if (!(thrown instanceof Promise)) return thrown;
  // The job fails anyway, and a second, unhandled failure would take the process with it.
  thrown.catch(() => {});
  return mistake(
    'ASYNC_CALLBACK',
    'The function returned a promise, but it must be synchronous. Make asynchronous calls in mapAsync or in a sink.',
  );
}

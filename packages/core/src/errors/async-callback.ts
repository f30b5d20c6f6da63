import { mistake } from './error.ts';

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

/** Passes on what a user's callback returned, unless it is a promise. */
export function requireSynchronous<T>(result: T): T {
  if (result instanceof Promise) throw explainPromise(result);
  return result;
}

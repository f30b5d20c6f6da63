import { isDeepStrictEqual } from 'node:util';
import { deferred, invalid, mistake, preview, type Deferred } from '#engine';
import { simulationOf } from './simulation.ts';
import type { TestEnvironment } from './test-environment.ts';

/** An async function whose calls stay open until the test settles them. */
export interface TestCalls<I, O> {
  /** Pass it to `mapAsync`, or to the job in place of a client. A call whose signal aborts is dropped. */
  readonly fn: (input: I, ctx?: { readonly signal?: AbortSignal }) => Promise<O>;
  /** The inputs of the open calls, oldest first. */
  readonly pending: I[];
  /** Answers the oldest open call with an equal input, and runs the job until it is quiet. */
  resolve(input: I, result: O): Promise<void>;
  /** Fails the oldest open call with an equal input, and runs the job until it is quiet. */
  reject(input: I, error: unknown): Promise<void>;
}

/** Makes a stand-in for a service, so that a test decides when and in which order calls complete. */
export function testCalls<I, O>(env: TestEnvironment): TestCalls<I, O> {
  const simulation = env?.clock && simulationOf(env);
  if (!simulation) throw invalid("testCalls's argument", 'a TestEnvironment', env);
  const open = new Map<Deferred<O>, I>();
  const settle = (name: string, input: I, how: (call: Deferred<O>) => void) => {
    const [call] = [...open].find(([, given]) => isDeepStrictEqual(given, input)) ?? [];
    if (!call) {
      const message = `No call is open for ${preview(input)}. The open ones are for ${preview([...open.values()])}.`;
      return Promise.reject(mistake('NO_SUCH_CALL', message));
    }
    open.delete(call);
    how(call);
    return simulation.step(name);
  };
  return {
    fn(input, ctx) {
      const call = deferred<O>();
      const signal = ctx?.signal;
      if (signal?.aborted) return Promise.reject(signal.reason);
      const abort = () => open.delete(call) && call.reject(signal!.reason);
      open.set(call, input);
      signal?.addEventListener('abort', abort);
      return call.promise.finally(() => signal?.removeEventListener('abort', abort));
    },
    get pending() {
      simulation.steps.requireAwaited('The open calls were read');
      return [...open.values()];
    },
    resolve: (input, result) => settle('resolve()', input, (call) => call.resolve(result)),
    reject: (input, error) => settle('reject()', input, (call) => call.reject(error)),
  };
}

import { mistake } from '../../errors/error.ts';
import { preview } from '../../errors/preview.ts';
import type { Lifecycle, OrFactory } from './functions.ts';

/** A user's function, with its methods looked up by name. */
export type UserFunction = Lifecycle<unknown> &
  Record<string, ((...parameters: unknown[]) => unknown) | undefined>;

/**
 * Checks a function or factory as far as can be done while the graph is built, and returns what
 * makes and checks an instance. `owner` names the API method, for messages.
 */
export function functionFactory(
  given: OrFactory<object>,
  owner: string,
  methods: readonly string[],
): () => UserFunction {
  const refuse = (found: string) =>
    mistake(
      'INVALID_FUNCTION',
      `${owner} needs an object with ${methods.join(' and ')}, or a function without parameters that returns one, but got ${found}.`,
    );
  const checked = (instance: unknown) => {
    const missing = methods.find(
      (method) => typeof (instance as UserFunction | undefined)?.[method] !== 'function',
    );
    if (missing !== undefined) throw refuse(`${preview(instance)}, which has no method ${missing}`);
    return instance as UserFunction;
  };
  if (typeof given !== 'function') {
    checked(given);
    return () => given as UserFunction;
  }
  if (/^class\b/.test(String(given))) throw refuse(`a class. Write () => new ${given.name}()`);
  if (given.length > 0) throw refuse('a function with parameters');
  return () => checked((given as () => unknown)());
}

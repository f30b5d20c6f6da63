/** map, filter and flatMap. Given two functions, they serve two inputs. */
import { mistake } from '../errors/error.ts';
import { preview } from '../errors/preview.ts';
import { blameFor, type Blame, type MaybeThenable } from './callbacks.ts';
import type { Emit, OperatorFactory, OperatorHost } from './operator.ts';

type Callback = (value: unknown) => unknown;
type Kernel = (
  callback: Callback,
  next: Emit,
  blame: Blame,
  host: OperatorHost,
  refuse: typeof refuseResults,
) => Emit;

const mapKernel: Kernel = (project, next, blame) => (value, timestamp) => {
  let result;
  try {
    result = project(value);
    if ((result as MaybeThenable)?.then !== undefined && result instanceof Promise) throw result;
  } catch (thrown) {
    throw blame(thrown, value);
  }
  next(result, timestamp);
};

const filterKernel: Kernel = (test, next, blame) => (value, timestamp) => {
  try {
    const passed = test(value);
    if (passed === false) return;
    if (passed !== true) {
      if (passed instanceof Promise) throw passed;
      if (!passed) return;
    }
  } catch (thrown) {
    throw blame(thrown, value);
  }
  next(value, timestamp);
};

const flatMapKernel: Kernel = (expand, next, blame, host, refuse) => (value, timestamp) => {
  try {
    const results = expand(value);
    if (Array.isArray(results)) {
      for (let i = 0; i < results.length; i++) next(results[i], timestamp);
      return;
    }
    if (typeof results !== 'object' || results === null || !(Symbol.iterator in results)) {
      throw refuse(results);
    }
    let unwanted = 0;
    for (const result of results as Iterable<unknown>) {
      next(result, timestamp);
      if (host.pace.blocked && ++unwanted > 1_000_000) throw refuse(undefined, unwanted - 1);
      // A generator may be endless, and rely on a `take` downstream.
      if (!host.active) break;
    }
  } catch (thrown) {
    throw blame(thrown, value);
  }
};

function refuseResults(results: unknown, unwanted?: number): unknown {
  if (unwanted !== undefined) {
    return mistake(
      'BACKPRESSURE_IGNORED',
      `flatMap has made ${unwanted} records from this one while the job could take no more, and it cannot be paused halfway. Make so long a sequence a source, with fromIterable.`,
    );
  }
  if (results instanceof Promise) return results;
  return mistake(
    'NOT_ITERABLE',
    `flatMap's function must return an array or another synchronous iterable, but returned ${preview(results)}. Return [] for no records, and [x] for one.`,
  );
}

function stateless(
  kernel: Kernel,
): (...callbacks: ((value: never) => unknown)[]) => OperatorFactory {
  return (...callbacks) =>
    (host) => ({
      inputs: callbacks.map((callback) =>
        host.specialize(kernel)(
          callback as Callback,
          host.output.collect,
          blameFor(host),
          host,
          refuseResults,
        ),
      ),
    });
}

export const mapOperator = stateless(mapKernel);
export const filterOperator = stateless(filterKernel);
export const flatMapOperator = stateless(flatMapKernel);

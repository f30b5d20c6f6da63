/** A harness for each of the six process functions. Each declares its operator as a job would. */
import type {
  BroadcastProcessFunction,
  CoProcessFunction,
  Key,
  KeyedBroadcastProcessFunction,
  KeyedCoProcessFunction,
  KeyedProcessFunction,
  OrFactory,
  ProcessFunction,
  StateDescriptor,
} from 'tidemark';
import { requireOptions } from '#engine';
import { FunctionHarness } from './function-harness.ts';
import type {
  BroadcastInputs,
  Harness,
  HarnessOptions,
  KeyedHarness,
  OneInput,
  TwoInputs,
} from './types.ts';

/** What `broadcast()` would be given: one descriptor or several. */
type BroadcastStates = StateDescriptor<'map'> | readonly StateDescriptor<'map'>[];

/** Tests a `ProcessFunction` without a job. */
export function processHarness<T, O>(
  fn: OrFactory<ProcessFunction<T, O>>,
  options: HarnessOptions = {},
): Harness<O> & OneInput<T> {
  requireOptions(options, 'processHarness', ['strict']);
  return new FunctionHarness((input) => input<T>().process(fn), options);
}

/** Tests a `KeyedProcessFunction` without a job. `keyBy` is the job's key selector. */
export function keyedProcessHarness<K extends Key, T, O>(
  fn: OrFactory<KeyedProcessFunction<K, T, O>>,
  options: HarnessOptions & { readonly keyBy: (value: T) => K },
): KeyedHarness<K, O> & OneInput<T> {
  const { keyBy } = requireOptions(options, 'keyedProcessHarness', ['keyBy', 'strict']);
  return new FunctionHarness<K, O>((input) => input<T>().keyBy(keyBy).process(fn), options);
}

/** Tests a `CoProcessFunction` without a job. */
export function coProcessHarness<A, B, O>(
  fn: OrFactory<CoProcessFunction<A, B, O>>,
  options: HarnessOptions = {},
): Harness<O> & TwoInputs<A, B> {
  requireOptions(options, 'coProcessHarness', ['strict']);
  return new FunctionHarness((input) => input<A>().connect(input<B>()).process(fn), options);
}

/** Tests a `KeyedCoProcessFunction` without a job. `keyBy` holds the key selectors of both inputs. */
export function keyedCoProcessHarness<K extends Key, A, B, O>(
  fn: OrFactory<KeyedCoProcessFunction<K, A, B, O>>,
  options: HarnessOptions & { readonly keyBy: readonly [(value: A) => K, (value: B) => K] },
): KeyedHarness<K, O> & TwoInputs<A, B> {
  const { keyBy } = requireOptions(options, 'keyedCoProcessHarness', ['keyBy', 'strict']);
  return new FunctionHarness<K, O>(
    (input) => input<A>().connect(input<B>()).keyBy(keyBy?.[0], keyBy?.[1]).process(fn),
    options,
  );
}

/** Tests a `BroadcastProcessFunction` without a job. `broadcast` names its broadcast state. */
export function broadcastProcessHarness<T, B, O>(
  fn: OrFactory<BroadcastProcessFunction<T, B, O>>,
  options: HarnessOptions & { readonly broadcast: BroadcastStates },
): Harness<O> & BroadcastInputs<T, B> {
  requireOptions(options, 'broadcastProcessHarness', ['broadcast', 'strict']);
  const [first, ...more] = [options.broadcast].flat();
  return new FunctionHarness(
    (input) =>
      input<T>()
        .connect(input<B>().broadcast(first!, ...more))
        .process(fn),
    options,
  );
}

/**
 * Tests a `KeyedBroadcastProcessFunction` without a job.
 *
 * ```ts
 * const harness = keyedBroadcastProcessHarness(overLimit, { keyBy: (p) => p.account, broadcast: limits });
 * harness.processBroadcastElement({ account: 'a', limit: 100 });
 * harness.processElement({ account: 'a', amount: 150 });
 * expect(harness.values).toEqual(['a is 50 over']);
 * ```
 */
export function keyedBroadcastProcessHarness<K extends Key, T, B, O>(
  fn: OrFactory<KeyedBroadcastProcessFunction<K, T, B, O>>,
  options: HarnessOptions & {
    readonly keyBy: (value: T) => K;
    readonly broadcast: BroadcastStates;
  },
): KeyedHarness<K, O> & BroadcastInputs<T, B> {
  requireOptions(options, 'keyedBroadcastProcessHarness', ['keyBy', 'broadcast', 'strict']);
  const [first, ...more] = [options.broadcast].flat();
  return new FunctionHarness<K, O>(
    (input) =>
      input<T>()
        .keyBy(options.keyBy)
        .connect(input<B>().broadcast(first!, ...more))
        .process(fn),
    options,
  );
}

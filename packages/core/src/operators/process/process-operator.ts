import type { KeySelector } from '../../keys/key.ts';
import type { StateDescriptor } from '../../state/descriptors.ts';
import type { KeyTable } from '../../state/key-table.ts';
import { ReadOnlyMap } from '../../state/read-only-map.ts';
import { Timers, type TimeDomain } from '../../state/timers.ts';
import { blameFor, explainPromise, type Blame } from '../callbacks.ts';
import type { Emit, Operator, OperatorHost } from '../operator.ts';
import { Call, createCollector, FunctionContext } from './context.ts';
import type { Collector } from './contexts.ts';
import type { UserFunction } from './user-function.ts';

/** One input of a process function. */
export interface ProcessInput {
  /** The method that takes its records. */
  readonly method: string;
  readonly keyOf?: KeySelector<never> | undefined;
  /** Set on the broadcast side: the states that it may write and the rest may read. */
  readonly broadcast?: readonly StateDescriptor<'map'>[];
}

/** The operator behind a process function, with the parts that others build on. */
export interface ProcessOperator extends Operator {
  /** The context of the first input. */
  readonly context: FunctionContext;
  readonly timers: Timers | undefined;
}

const elementKernel =
  (
    fn: UserFunction,
    method: string,
    keyOf: KeySelector<unknown> | undefined,
    table: KeyTable,
    call: Call,
    ctx: FunctionContext,
    out: Collector<unknown>,
    blame: Blame,
  ): Emit =>
  (value, timestamp) => {
    try {
      if (keyOf !== undefined) table.select(keyOf(value));
      call.timestamp = timestamp;
      call.running = true;
      const result = fn[method]!(value, ctx, out);
      if (result instanceof Promise) throw result;
    } catch (thrown) {
      throw blame(thrown, value);
    }
    call.running = false;
    // Also on the broadcast side, where a visitor's caught throw can leave a key current.
    if (table !== undefined) table.deselect();
  };

const timerKernel =
  (
    fn: UserFunction,
    call: Call,
    ctx: () => FunctionContext,
    out: Collector<unknown>,
    blame: (thrown: unknown) => Error,
  ) =>
  (time: number, domain: TimeDomain) => {
    try {
      call.timestamp = time;
      call.domain = domain;
      call.running = true;
      const result = fn.onTimer?.(time, ctx(), out);
      if (result instanceof Promise) throw result;
    } catch (thrown) {
      throw blame(thrown);
    }
    call.running = false;
    call.domain = undefined;
  };

/** Runs any of the six process functions: they differ only in their inputs. */
export function processOperator(
  host: OperatorHost,
  fn: UserFunction,
  inputs: readonly ProcessInput[],
): ProcessOperator {
  const keyed = inputs.some((input) => input.keyOf) ? host.keyed : undefined;
  const table = keyed?.table;
  const call = new Call();
  const out = createCollector(host, call);

  const blameTimer = (thrown: unknown) => {
    const during = `in the ${call.domain}-time timer for ${call.timestamp}`;
    return host.fail(explainPromise(thrown), { during, key: table?.key });
  };
  const fire = keyed && host.specialize(timerKernel)(fn, call, () => context, out, blameTimer);
  const timers = keyed && new Timers(keyed, host, fire!);

  const descriptors = inputs.flatMap((input) => input.broadcast ?? []);
  const writable = new Map(descriptors.map((state) => [state.name, host.unkeyed.broadcast(state)]));
  const readOnly = new Map(
    Array.from(writable, ([name, map]) => [name, new ReadOnlyMap(name, map)]),
  );
  const context: FunctionContext = new FunctionContext(host, call, {
    keyed,
    timers,
    broadcast: readOnly,
  });

  return {
    context,
    timers,
    inputs: inputs.map(({ method, keyOf, broadcast }) =>
      host.specialize(elementKernel)(
        fn,
        method,
        keyOf as KeySelector<unknown> | undefined,
        table!,
        call,
        broadcast ? new FunctionContext(host, call, { keyed, broadcast: writable }) : context,
        out,
        blameFor(host, table),
      ),
    ),
    open: () => fn.open?.(context),
    onWatermark(watermark) {
      if (timers && watermark === Infinity) fireAll(host, timers);
      else timers?.advance('event', watermark);
      host.output.watermark(watermark);
    },
    close: () => fn.close?.(),
  };
}

/** How many timers, for each that was pending, the final watermark may fire without a warning. */
const TIMERS_PER_PENDING = 10_000;

/** A timer that always sets another never lets the final watermark pass, so that is worth a warning. */
function fireAll(host: OperatorHost, timers: Timers): void {
  if (timers.advance('event', Infinity, TIMERS_PER_PENDING * timers.event.size)) return;
  host.warn(
    'ENDLESS_TIMERS',
    'The input has ended, but onTimer keeps setting event-time timers, which all fire at once, so the job may never end. Set none once ctx.currentWatermark is Infinity.',
  );
  timers.advance('event', Infinity);
}

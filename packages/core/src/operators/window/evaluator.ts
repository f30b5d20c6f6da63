import { requireSynchronous } from '../../errors/async-callback.ts';
import { mistake } from '../../errors/error.ts';
import type { StateDescriptor } from '../../state/descriptors.ts';
import { explainPromise } from '../callbacks.ts';
import type { OperatorHost } from '../operator.ts';
import { Call, createCollector, FunctionContext } from '../process/context.ts';
import type { Collector } from '../process/contexts.ts';
import type { UserFunction } from '../process/user-function.ts';
import type { TimeWindow } from './assigners.ts';
import { listFold, type WindowFold } from './folds.ts';
import type { WindowSpec } from './spec.ts';
import { WindowStates } from './window-state.ts';

interface Scope {
  getState(descriptor: StateDescriptor): unknown;
}

class Context extends FunctionContext {
  readonly windowState: Scope;
  readonly globalState: Scope = { getState: (descriptor) => this.getState(descriptor) };
  readonly #states: WindowStates;

  constructor(host: OperatorHost, call: Call, states: WindowStates, merging: boolean) {
    super(host, call, { keyed: host.keyed });
    this.#states = states;
    this.windowState = { getState: merging ? refuseSessionState : (state) => states.handle(state) };
  }

  get window(): TimeWindow | undefined {
    return this.#states.current?.window;
  }
}

/** Turns the contents of the current key's current window, `states.current`, into results. */
export class Evaluator {
  readonly states = new WindowStates();
  readonly fold: WindowFold;
  readonly #host: OperatorHost;
  readonly #keyed: boolean;
  readonly #fn: UserFunction | undefined;
  readonly #call = new Call();
  readonly #context: Context;
  readonly #out: Collector<unknown>;

  constructor(host: OperatorHost, spec: WindowSpec) {
    this.fold = spec.createFold?.(host.specialize) ?? listFold;
    this.#host = host;
    this.#keyed = spec.keyOf !== undefined;
    this.#fn = spec.createFunction?.();
    const merging = spec.assigner.shape.kind === 'session';
    this.#context = new Context(host, this.#call, this.states, merging);
    this.#out = createCollector(host, this.#call);
  }

  open(): void | Promise<void> {
    return this.#fn?.open?.(this.#context);
  }

  close(): void | Promise<void> {
    return this.#fn?.close?.();
  }

  /** The accumulator is `undefined` if an evictor left nothing to reduce. */
  fire(accumulator: unknown, result = this.fold.result): void {
    const { fold } = this;
    const fn = this.#fn;
    const timestamp = this.states.current!.window.maxTimestamp;
    if (fn === undefined) {
      if (accumulator !== undefined) this.#host.output.collect(result(accumulator), timestamp);
      return;
    }
    let elements: unknown = [];
    if (fold === listFold) elements = result(accumulator);
    else if (accumulator !== undefined) elements = [result(accumulator)];
    this.#call.timestamp = timestamp;
    this.#call.running = true;
    requireSynchronous(
      this.#keyed
        ? fn.process!(this.#host.keyed.table.key, this.#context, elements, this.#out)
        : fn.process!(this.#context, elements, this.#out),
    );
    this.#call.running = false;
  }

  /** Tells the function that the window is being removed. */
  clear(): void {
    if (this.#fn?.clear === undefined) return;
    this.#call.timestamp = this.states.current!.window.maxTimestamp;
    this.#call.running = true;
    requireSynchronous(this.#fn.clear(this.#context));
    this.#call.running = false;
  }

  /** Fails the job for what was thrown while time moved on. */
  blame(thrown: unknown): Error {
    const window = this.states.current?.window;
    return this.#host.fail(explainPromise(thrown), {
      ...(window && { during: `in the window from ${window.start} to ${window.end}` }),
      key: this.#keyed ? this.#host.keyed.table.key : undefined,
    });
  }
}

function refuseSessionState(): never {
  throw mistake(
    'INVALID_WINDOW',
    'Sessions merge, so they have no ctx.windowState. Use ctx.globalState, or keep it in the accumulator of aggregate.',
  );
}

/** Stands between a process operator and the user's function, and gives each call a context of its own. */
import type { Collector, StateDescriptor } from 'tidemark';
import { preview, type OperatorHost } from '#engine';
import type { BroadcastCopy } from './broadcast-copies.ts';
import { digest, isObject } from './digest.ts';
import { finding } from './finding.ts';

type Method = (...parameters: unknown[]) => unknown;
type Members = Record<string | symbol, unknown>;

const CALLBACKS = [
  'processElement',
  'processElement1',
  'processElement2',
  'processBroadcastElement',
  'onTimer',
];

/** The members of a context that speak of the record or timer at hand. */
const OF_THE_CALL = new Set<string | symbol>([
  'timestamp',
  'timeDomain',
  'currentKey',
  'timerService',
  'getState',
  'applyToKeyedState',
  'output',
]);

/** The members of broadcast state that hand out every value. */
const WALKS = new Set<string | symbol>(['values', 'entries', 'forEach', Symbol.iterator]);

/** `copy` is given if other subtasks hold the same broadcast state. */
export function guardFunction<F extends object>(
  host: OperatorHost,
  fn: F,
  copy: BroadcastCopy | undefined,
): F {
  const user = fn as Record<string, Method | undefined>;
  const guarded: Record<string, Method> = {
    open: (ctx) => user.open?.(ctx),
    close: () => user.close?.(),
  };
  for (const method of CALLBACKS) {
    const writes = method === 'processBroadcastElement';
    guarded[method] = (value, ctx, out) => {
      const record = writes && copy ? digest(value) : 0;
      const call = new GuardedCall(host, !writes);
      try {
        const result = user[method]?.(
          value,
          call.context(ctx as Members),
          call.collector(out as Collector<unknown>),
        );
        call.requireUnchanged();
        if (writes) copy?.handled(record);
        return result;
      } finally {
        call.over = true;
      }
    };
  }
  return guarded as F;
}

class GuardedCall {
  over = false;
  readonly #host: OperatorHost;
  readonly #readOnly: boolean;
  /** The broadcast values that the call has read. */
  #read: Map<object, { state: string; before: number }> | undefined;

  constructor(host: OperatorHost, readOnly: boolean) {
    this.#host = host;
    this.#readOnly = readOnly;
  }

  context(ctx: Members): object {
    return new Proxy(ctx, {
      get: (_, name) => {
        if (OF_THE_CALL.has(name)) this.#requireRunning(name as string);
        const member = ctx[name];
        if (typeof member !== 'function') return member;
        if (name !== 'getBroadcastState' || !this.#readOnly) return member.bind(ctx) as unknown;
        return (state: StateDescriptor) => this.#watch(member.call(ctx, state), state.name);
      },
    });
  }

  collector(out: Collector<unknown>): Collector<unknown> {
    return {
      collect: (value) => {
        this.#requireRunning('collect');
        out.collect(value);
      },
    };
  }

  requireUnchanged(): void {
    for (const [value, { state, before }] of this.#read ?? []) {
      if (digest(value) === before) continue;
      throw finding(
        'BROADCAST_STATE_READ_ONLY',
        `A value of broadcast state "${state}" was changed from the read-only side, to ${preview(value)}. That reaches only one subtask's copy. Change it in processBroadcastElement, or use keyed state.`,
      );
    }
  }

  #requireRunning(member: string): void {
    if (!this.over) return;
    const message = `The function used ${member} after the call that gave it the context had returned. Use the context and collector of the call at hand, emit from a timer, or make asynchronous calls in mapAsync.`;
    throw this.#host.fail(finding('CONTEXT_ESCAPED', message));
  }

  #watch(map: ReadonlyMap<unknown, unknown>, state: string): object {
    const note = (value: unknown) => {
      if (!this.over && isObject(value) && !this.#read?.has(value))
        (this.#read ??= new Map()).set(value, { state, before: digest(value) });
      return value;
    };
    return new Proxy(map, {
      get(_, name) {
        if (name === 'get') return (key: unknown) => note(map.get(key));
        if (WALKS.has(name)) map.forEach(note);
        const member: unknown = Reflect.get(map, name);
        return typeof member === 'function' ? (member.bind(map) as unknown) : member;
      },
    });
  }
}

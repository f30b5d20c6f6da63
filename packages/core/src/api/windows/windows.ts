import { invalid } from '../../errors/checks.ts';
import { mistake } from '../../errors/error.ts';
import type { OutputTag } from '../../operators/output-tag.ts';
import type { WindowAssigner } from '../../operators/window/assigners.ts';
import type { Evictor, Trigger } from '../../operators/window/functions.ts';
import type { Windowing } from '../../operators/window/spec.ts';
import { requireTrigger } from '../../operators/window/triggers.ts';
import { toMillis, type Duration } from '../../time/duration.ts';
import type { Builder, Ports } from '../builder.ts';
import type { Feed } from '../steps.ts';

/** A stream on its way into windows. */
export type WindowFeed = Feed & { readonly builder: Builder };

/** Records of type `T` in windows, before a function is chosen. Each setting returns a changed copy. */
export abstract class Windows<T> {
  /** @internal */
  readonly builder: Builder;
  /** @internal */
  readonly ports: Ports;
  /** @internal */
  windowing: Windowing;

  /** @internal */
  constructor({ builder, ports, keyOf }: WindowFeed, assigner: WindowAssigner<never>) {
    if (assigner?.shape === undefined) {
      const expected = 'made by tumblingWindows, slidingWindows, sessionWindows or globalWindows';
      throw invalid("window's argument", expected, assigner);
    }
    this.builder = builder;
    this.ports = ports;
    this.windowing = { keyOf, assigner, lateness: 0 };
  }

  /** Decides when a window fires, in place of firing at its end. */
  trigger(trigger: Trigger<T>): this {
    requireTrigger(trigger, 'trigger');
    if (this.windowing.assigner.shape.kind === 'session' && !trigger.onMerge) {
      const message = 'Sessions merge, but this trigger cannot. Give it an onMerge method.';
      throw mistake('INVALID_WINDOW', message);
    }
    return this.#with({ trigger });
  }

  /** Removes records when a window fires. The window then keeps its records, whatever its function. */
  evictor(evictor: Evictor<T>): this {
    if (typeof evictor?.evictBefore !== 'function' && typeof evictor?.evictAfter !== 'function')
      throw invalid("evictor's argument", 'an object with evictBefore or evictAfter', evictor);
    return this.#with({ evictor });
  }

  /** Keeps an event-time window for this long after its end. Each record in that time fires it again. */
  allowedLateness(lateness: Duration): this {
    return this.#with({ lateness: toMillis(lateness, "allowedLateness's argument") });
  }

  /** Sends the records that are too late for all their windows to a side output, instead of dropping them. */
  sideOutputLateData(tag: OutputTag<T>): this {
    return this.#with({ lateTag: tagName(tag, 'sideOutputLateData') });
  }

  #with(change: Partial<Windowing>): this {
    const Same = this.constructor as new (feed: WindowFeed, assigner: unknown) => this;
    const copy = new Same(this, this.windowing.assigner);
    copy.windowing = { ...this.windowing, ...change };
    return copy;
  }
}

export function tagName(tag: OutputTag<unknown>, owner: string): string {
  if (typeof tag?.name === 'string') return tag.name;
  throw invalid(`${owner}'s argument`, 'made by outputTag', tag);
}

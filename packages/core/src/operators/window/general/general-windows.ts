import { requireSynchronous } from '../../../errors/async-callback.ts';
import { invalid } from '../../../errors/checks.ts';
import { Timers, type TimeDomain } from '../../../state/timers.ts';
import { blameFor } from '../../callbacks.ts';
import type { Emit, OperatorHost } from '../../operator.ts';
import { StoredItems } from '../../stored-items.ts';
import { lastEnd, type Shape } from '../assigners.ts';
import { growSessionKernel, suitsGrowing } from '../fast/grow-session.ts';
import type { Evaluator } from '../evaluator.ts';
import type { Evictor, Trigger, TriggerResult } from '../functions.ts';
import {
  describeWindows,
  keySelectorOf,
  lateOutput,
  refuseTimestamp,
  type WindowPath,
  type WindowSpec,
} from '../spec.ts';
import { eventTimeTrigger, processingTimeTrigger } from '../triggers.ts';
import { evictedContents, foldedContents, type Contents } from './contents.ts';
import { Panes, type Pane, type PaneId } from './panes.ts';
import { PaneContext } from './trigger-context.ts';

const NEVER: Trigger = { onElement: () => 'continue' };

/** Any windows, trigger and evictor: each window of each key has its own contents, state and timers. */
export class GeneralWindows implements WindowPath {
  readonly items: StoredItems;
  readonly input: Emit;
  readonly #host: OperatorHost;
  readonly #evaluator: Evaluator;
  readonly #shape: Shape;
  readonly #time: TimeDomain | undefined;
  readonly #lateness: number;
  readonly #trigger: Trigger;
  readonly #timers: Timers;
  readonly #context: PaneContext;
  readonly #contents: Contents;
  readonly #panes: Panes;
  #finishing = false;

  constructor(host: OperatorHost, spec: WindowSpec, evaluator: Evaluator) {
    const { shape, time } = spec.assigner;
    const { states } = evaluator;
    const { table } = host.keyed;
    this.#host = host;
    this.#evaluator = evaluator;
    this.#shape = shape;
    this.#time = time;
    this.#lateness = spec.lateness;
    this.#trigger = (spec.trigger as Trigger | undefined) ?? defaultTrigger(time);
    this.#timers = new Timers(host.keyed, host, (at, domain, id) =>
      this.#onTimer(at, domain, id as PaneId),
    );
    this.#context = new PaneContext(host, this.#timers, states, this.#isRemoval);
    this.#contents = spec.evictor
      ? evictedContents(evaluator, spec.evictor as Evictor, this.#context)
      : foldedContents(evaluator);
    const { description, eachItem } = this.#contents;
    this.items = new StoredItems(host, spec.items, `${description} of ${describeWindows(spec)}`);
    const merging = shape.kind === 'session';
    this.#panes = new Panes(table, this.items, eachItem, states, merging, !spec.trigger);

    const keyOf = keySelectorOf(spec);
    const late = lateOutput(host, spec);
    const blame = blameFor(host, spec.keyOf && table);
    const plain: Emit = (value, timestamp) => {
      let taken;
      try {
        table.select(keyOf(value));
        taken = this.#assign(value, timestamp);
      } catch (thrown) {
        throw blame(thrown, value);
      }
      states.current = undefined;
      table.deselect();
      if (!taken && this.#isLate(Math.floor(timestamp!))) late(value, timestamp);
    };
    this.input =
      shape.kind === 'session' && suitsGrowing(spec)
        ? host.specialize(growSessionKernel)(
            keyOf,
            table,
            this.#panes,
            this.#timers.event,
            shape.gap!,
            evaluator.fold.add,
            plain,
            blame,
          )
        : plain;
  }

  onWatermark(watermark: number): void {
    this.#timers.advance('event', watermark);
  }

  closeAll(): void {
    this.#finishing = true;
    this.#timers.advance('processing', Infinity);
  }

  /** Adds a record to its windows, and returns whether any took it. */
  #assign(value: unknown, timestamp: number | undefined): boolean {
    const shape = this.#shape;
    if (shape.kind === 'global') {
      this.#add(this.#panes.open(-Infinity, Infinity), value, timestamp);
      return true;
    }
    const time = this.#time === 'event' ? timestamp! : this.#host.now();
    if (!Number.isFinite(time)) refuseTimestamp(time);
    if (shape.kind === 'session') {
      const session = this.#session(time, time + shape.gapOf(value));
      if (session) this.#add(session, value, timestamp);
      return session !== undefined;
    }
    let taken = false;
    for (let end = lastEnd(shape, time); end > time && !this.#isLate(end - 1); end -= shape.slide) {
      this.#add(this.#open(end - shape.size, end), value, timestamp);
      taken = true;
    }
    return taken;
  }

  /** The session that a span falls into once all it touches are merged, unless that is late. */
  #session(from: number, to: number): Pane | undefined {
    const merged = this.#panes.touching(from, to);
    const first = merged[0];
    if (first === undefined) return this.#isLate(to - 1) ? undefined : this.#open(from, to);
    const start = Math.min(from, first.window.start);
    const end = Math.max(to, merged.at(-1)!.window.end);
    if (start === first.window.start && end === first.window.end) return first;

    const session = this.#open(start, end);
    this.#evaluator.states.current = session;
    this.#context.merged = merged;
    requireSynchronous(this.#trigger.onMerge!(session.window, this.#context));
    this.#context.merged = undefined;
    for (const pane of merged) {
      this.#remove(pane);
      if (pane.contents === undefined) continue;
      session.contents =
        session.contents === undefined
          ? pane.contents
          : requireSynchronous(this.#contents.merge!(session.contents, pane.contents));
    }
    return session;
  }

  /** The pane of a time window, with the timer that will remove it. */
  #open(start: number, end: number): Pane {
    const pane = this.#panes.open(start, end);
    const removal = this.#time === 'event' ? end - 1 + this.#lateness : end;
    // A restored window may have been opened with another lateness.
    if (pane.removal === removal) return pane;
    pane.removal = removal;
    if (this.#time === 'event') this.#timers.registerEventTimeTimer(removal, pane.id);
    else this.#timers.registerProcessingTimeTimer(removal, pane.id);
    return pane;
  }

  #add(pane: Pane, value: unknown, timestamp: number | undefined): void {
    this.#evaluator.states.current = pane;
    pane.contents = this.#contents.add(pane.contents, value, timestamp);
    pane.muted = false;
    this.#obey(pane, this.#trigger.onElement(value, timestamp, pane.window, this.#context));
  }

  #onTimer(time: number, domain: TimeDomain, id: PaneId): void {
    const global = this.#shape.kind === 'global';
    const pane = global ? this.#panes.open(-Infinity, Infinity) : this.#panes.find(id);
    // At the end of input the clock jumps to each window's end, with no early firings on the way.
    if (pane === undefined || (this.#finishing && time < pane.window.maxTimestamp)) return;
    const { states } = this.#evaluator;
    const removal = this.#isRemoval(pane, domain, time);
    try {
      states.current = pane;
      if (!(removal && pane.muted)) {
        const method = domain === 'event' ? 'onEventTime' : 'onProcessingTime';
        this.#obey(pane, this.#trigger[method]?.(time, pane.window, this.#context) ?? 'continue');
      }
      if (removal) {
        this.#remove(pane);
        this.#evaluator.clear();
      }
    } catch (thrown) {
      throw this.#evaluator.blame(thrown);
    }
    states.current = undefined;
  }

  #obey(pane: Pane, result: TriggerResult): void {
    const fires = result === 'fire' || result === 'fire-and-purge';
    const purges = result === 'purge' || result === 'fire-and-purge';
    if (!fires && !purges && requireSynchronous(result) !== 'continue') {
      const expected = "'continue', 'fire', 'purge' or 'fire-and-purge'";
      throw invalid("A trigger's result", expected, result);
    }
    if (fires && pane.contents !== undefined) this.#contents.fire(pane);
    if (purges) pane.contents = undefined;
    // No timer ever removes a global window, so it goes whenever it holds nothing.
    if (this.#time === undefined && pane.contents === undefined && !pane.states?.size)
      this.#panes.remove(pane);
  }

  /** Removes a time window, and leaves it current. */
  #remove(pane: Pane): void {
    this.#evaluator.states.current = pane;
    requireSynchronous(this.#trigger.clear?.(pane.window, this.#context));
    if (this.#time === 'event') this.#timers.deleteEventTimeTimer(pane.removal!, pane.id);
    else this.#timers.deleteProcessingTimeTimer(pane.removal!, pane.id);
    this.#panes.remove(pane);
  }

  #isLate(time: number): boolean {
    return this.#time === 'event' && time + this.#lateness <= this.#host.watermark;
  }

  readonly #isRemoval = (pane: Pane, domain: TimeDomain, time: number): boolean =>
    domain === this.#time && time === pane.removal;
}

function defaultTrigger(time: TimeDomain | undefined): Trigger {
  if (time === undefined) return NEVER;
  return time === 'event' ? eventTimeTrigger() : processingTimeTrigger();
}

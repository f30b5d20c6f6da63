import {
  outputTag,
  valueState,
  type AllWindowedStream,
  type DataStream,
  type ProcessWindowFunction,
  type WindowedStream,
} from 'tidemark';
import { isSession, type Event, type WindowSpec } from '../scenario/model.ts';
import { eventAssigner, evictor, trigger } from './assigners.ts';
import { SIDE } from './commands.ts';
import { byKey, list, plus, show, type Outputs } from './events.ts';

const LATE = outputTag<Event>('late');
const FIRINGS = valueState<number>('firings');

type Windows = WindowedStream<Event, string> | AllWindowedStream<Event>;

/** Windows, keyed and not, with each kind of window function. */
export function windows(spec: WindowSpec, input: DataStream<Event>): Outputs {
  const { fn, assigner } = spec;
  // Flink merges the contents of sessions in the order of a hash set.
  const ordered = !isSession(assigner);
  let all: Windows;
  if (assigner.kind === 'count') all = byKey(input).countWindow(assigner.size, assigner.slide);
  else if (spec.keyed) all = byKey(input).window(eventAssigner(assigner));
  else all = input.windowAll(eventAssigner(assigner));
  if (spec.trigger) all = all.trigger(trigger(spec.trigger));
  if (spec.evictor) all = all.evictor(evictor(spec.evictor));
  if (spec.lateness !== undefined) all = all.allowedLateness(spec.lateness);
  if (spec.late) all = all.sideOutputLateData(LATE);

  // Unkeyed windows get only the functions that are called in the same way on both.
  const result = apply(all as WindowedStream<Event, string>, fn, ordered);
  const showResult = (value: Event | string) => {
    if (typeof value === 'string') return value;
    // Which record lends its other fields to a field's aggregate depends on their order.
    return ordered ? show(value) : `${fn === 'reduce' ? sorted(value.id) : ''}=${value.value}`;
  };
  return {
    main: result.map(showResult),
    ...(spec.late && { late: result.getSideOutput(LATE).map(show) }),
    ...(fn === 'process' && { side: result.getSideOutput(SIDE) }),
  };
}

function apply(
  keyed: WindowedStream<Event, string>,
  fn: WindowSpec['fn'],
  ordered: boolean,
): DataStream<Event | string> {
  switch (fn) {
    case 'reduce':
      return keyed.reduce(plus);
    case 'aggregate':
      return keyed.aggregate(letters(false), { commutative: true });
    case 'fold':
      return keyed.aggregate(letters(true));
    case 'aggregateThenProcess':
      return keyed.aggregate(letters(false), report(ordered, false), { commutative: true });
    case 'process':
      return keyed.process(report(ordered, true));
    default:
      return keyed[fn]('value');
  }
}

function sorted(ids: string): string {
  return ids.split('').toSorted().join('');
}

/** Gathers the ids: in order of arrival, or sorted so that accumulators can be merged. */
function letters(ordered: boolean) {
  return {
    createAccumulator: () => '',
    add: (event: Event, ids: string) => ids + event.id,
    getResult: (ids: string) => `<${ordered ? ids : sorted(ids)}>`,
    merge: (a: string, b: string) => a + b,
  };
}

/** Shows the key, the window, the watermark and the contents; in full, a side output and state too. */
function report(
  ordered: boolean,
  full: boolean,
): ProcessWindowFunction<string, Event | string, string> {
  return {
    process(key, ctx, elements, out) {
      const { start, end } = ctx.window;
      const label = `${key} ${end === Infinity ? 'global' : `${start}..${end}`}`;
      const items = elements.map((item) => (typeof item === 'string' ? item : show(item)));
      let line = `${label} w${ctx.currentWatermark} ${list(items, ordered)}`;
      if (full) ctx.output(SIDE, label);
      // Sessions have no state of their own.
      if (full && ordered) {
        const firings = ctx.windowState.getState(FIRINGS);
        firings.update((firings.value() ?? 0) + 1);
        line += ` #${firings.value()}`;
      }
      out.collect(line);
    },
  };
}
